//! Other libraries' products, on two threads.
#![allow(unsafe_code)]

pub fn with_matrixmultiply(a: &[f32], b: &[f32], c: &mut [f32], size: usize) {
    assert!([a.len(), b.len(), c.len()] == [size * size; 3] && size.is_multiple_of(2));
    let row = size as isize;
    std::thread::scope(|scope| {
        for (a, c) in a.chunks(size * size / 2).zip(c.chunks_mut(size * size / 2)) {
            // SAFETY: `a` and `c` each hold `size / 2` rows of `size` floats and `b` holds `size` rows, as
            // the strides say, and `c` is this thread's alone.
            scope.spawn(move || unsafe {
                matrixmultiply::sgemm(
                    size / 2,
                    size,
                    size,
                    1.0,
                    a.as_ptr(),
                    row,
                    1,
                    b.as_ptr(),
                    row,
                    1,
                    0.0,
                    c.as_mut_ptr(),
                    row,
                    1,
                );
            });
        }
    });
}

/// CBLAS's `cblas_sgemm`.
#[cfg(feature = "openblas")]
type Sgemm = unsafe extern "C" fn(
    i32,
    i32,
    i32,
    i32,
    i32,
    i32,
    f32,
    *const f32,
    i32,
    *const f32,
    i32,
    f32,
    *mut f32,
    i32,
);

#[cfg(feature = "openblas")]
pub struct OpenBlas(Sgemm);

#[cfg(feature = "openblas")]
impl OpenBlas {
    pub fn load() -> Option<Self> {
        // SAFETY: the other threads have ended, so nobody reads the environment. The library is OpenBLAS,
        // whose function has this type, and it is never unloaded.
        unsafe {
            std::env::set_var("OPENBLAS_NUM_THREADS", "2");
            // Its idle thread would otherwise spin on through the next contender's turn.
            std::env::set_var("OPENBLAS_THREAD_TIMEOUT", "18");
            #[cfg(all(target_arch = "x86_64", not(feature = "avx512")))]
            if is_x86_feature_detected!("avx512f") {
                std::env::set_var("OPENBLAS_CORETYPE", "Haswell");
            }
            let library = libc::dlopen(c"libopenblas.so.0".as_ptr(), libc::RTLD_NOW);
            if library.is_null() {
                eprintln!("OpenBLAS is left out: install libopenblas0, or put it on LD_LIBRARY_PATH");
                return None;
            }
            let sgemm = libc::dlsym(library, c"cblas_sgemm".as_ptr());
            std::mem::transmute::<*mut libc::c_void, Option<Sgemm>>(sgemm).map(Self)
        }
    }

    pub fn multiply(&self, a: &[f32], b: &[f32], c: &mut [f32], size: usize) {
        const BY_ROWS: i32 = 101;
        const AS_IT_IS: i32 = 111;
        assert!([a.len(), b.len(), c.len()] == [size * size; 3]);
        let (n, a, b) = (size as i32, a.as_ptr(), b.as_ptr());
        // SAFETY: each matrix has `n` rows of `n` floats.
        unsafe { (self.0)(BY_ROWS, AS_IT_IS, AS_IT_IS, n, n, n, 1.0, a, n, b, n, 0.0, c.as_mut_ptr(), n) }
    }
}
