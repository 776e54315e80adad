//! What is known of functions that the program calls and does not define.

use super::{Operand, Operation, Type};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Callee {
    /// A function of libm, which only computes.
    Mathematics,
    Sweep(&'static Sweep),
    /// `cellfs_cycles` or `cellfs_flops`.
    Declaration,
    /// A call of a front end. The machine charges for what it does.
    Emulator,
    /// Host code behind an intrinsic.
    Emulation,
    /// Another function of libc that does real work.
    Library,
    /// Any other, which is the program's own or takes little time.
    Ordinary,
}

/// A function of `string.h`, whose cost grows with the bytes that it passes over.
#[derive(Debug, PartialEq, Eq)]
pub struct Sweep {
    pub name: &'static str,
    /// In C, with the parameters called `a`, `b` and `n`.
    pub result: &'static str,
    pub parameters: &'static str,
    /// A C expression for those bytes, which is evaluated before the call.
    pub bytes: &'static str,
}

const fn sweep(
    name: &'static str,
    result: &'static str,
    parameters: &'static str,
    bytes: &'static str,
) -> Sweep {
    Sweep { name, result, parameters, bytes }
}

const SWEEPS: &[Sweep] = &[
    sweep("memcpy", "void *", "void *a, const void *b, size_t n", "n"),
    sweep("memmove", "void *", "void *a, const void *b, size_t n", "n"),
    sweep("memset", "void *", "void *a, int b, size_t n", "n"),
    sweep("bzero", "void", "void *a, size_t n", "n"),
    sweep("memcmp", "int", "const void *a, const void *b, size_t n", "alike(a, b, n, -1)"),
    sweep("bcmp", "int", "const void *a, const void *b, size_t n", "alike(a, b, n, -1)"),
    sweep("memchr", "void *", "const void *a, int b, size_t n", "until(a, b, n, -1)"),
    sweep("strlen", "size_t", "const char *a", "length(a)"),
    sweep("strnlen", "size_t", "const char *a, size_t n", "until(a, 0, n, 0)"),
    sweep("strcpy", "char *", "char *a, const char *b", "length(b)"),
    sweep("stpcpy", "char *", "char *a, const char *b", "length(b)"),
    sweep("strncpy", "char *", "char *a, const char *b, size_t n", "n"),
    sweep("strcat", "char *", "char *a, const char *b", "length(a) + length(b)"),
    sweep("strncat", "char *", "char *a, const char *b, size_t n", "length(a) + until(b, 0, n, 0)"),
    sweep("strcmp", "int", "const char *a, const char *b", "alike(a, b, -1, 0)"),
    sweep("strncmp", "int", "const char *a, const char *b, size_t n", "alike(a, b, n, 0)"),
    sweep("strchr", "char *", "const char *a, int b", "until(a, b, -1, 0)"),
    sweep("strrchr", "char *", "const char *a, int b", "length(a)"),
    sweep("strstr", "char *", "const char *a, const char *b", "before(a, b)"),
];

/// Each also with an `f` after it.
const MATHEMATICS: &str = "acos acosh asin asinh atan atan2 atanh cbrt cexpi cos cosh erf erfc exp exp10 exp2 expm1 \
    fdim fmod hypot ilogb ldexp lgamma log log10 log1p log2 logb nextafter pow powi remainder scalbn sin sincos sinh \
    tan tanh tgamma";

/// Besides those with `printf` or `scanf` in their names.
const LIBRARY: &str = "aligned_alloc atof atoi atol atoll bsearch calloc div drand48 fflush fputc fputs free frexp frexpf \
    fwrite ldiv lrand48 malloc memalign modf modff posix_memalign putc putchar puts qsort rand rand_r random realloc \
    strcasecmp strcspn strdup strncasecmp strpbrk strspn strtod strtof strtok strtok_r strtol strtoll strtoul strtoull";

const ROUNDING: &str =
    "ceil floor llrint llround lrint lround nearbyint rint round trunc iceil ifloor lceil lfloor";

/// What compilers write as calls, and is no work.
const NOTHING: &str = "alloca alloca_with_align assume assume_aligned constant_p expect object_size prefetch \
    stack_restore stack_save stackrestore stacksave trap unreachable va_copy va_end va_start __errno_location \
    __ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc";

const FRONT_END_PREFIXES: [&str; 6] = ["spc_", "sp_", "cellfs_", "mfc_", "spu_", "spe_"];
const FRONT_END_NAMES: [&str; 6] = ["yield", "mkcor", "terminate", "corid", "checkstack", "exit"];

/// A compiler moves up to this many bytes in line.
const SMALL_MOVE: i64 = 128;

pub(super) fn operation_for(
    callee: &str,
    of: Option<Type>,
    mut operands: Vec<Operand>,
) -> (Operation, Vec<Operand>) {
    let (name, is_builtin) = callee.strip_prefix("__builtin_").map_or((callee, false), |name| (name, true));
    if let ("memcpy" | "memmove" | "memset", &[_, _, Operand::Integer(bytes), ..]) = (name, &operands[..])
        && (is_builtin || bytes <= SMALL_MOVE)
    {
        operands.truncate(if name == "memset" { 1 } else { 2 });
        return (Operation::Move(bytes as u64), operands);
    }
    let is_real = of.is_some_and(|of| of.element.is_real());
    let is_in = |names: &str| {
        names.split(' ').any(|known| name.strip_prefix(known).is_some_and(|rest| matches!(rest, "" | "f")))
    };
    let intrinsic = |name: &str| Operation::Intrinsic(name.to_owned());
    let operation = match name {
        _ if is_real && is_in("sqrt") => Operation::SquareRoot,
        _ if is_in("fabs abs labs llabs") => Operation::Absolute,
        _ if is_real && is_in("fmin fmax") => Operation::MinimumOrMaximum,
        _ if is_real && is_in("fma") => intrinsic("madd"),
        _ if is_real && is_in("copysign") => intrinsic("sel"),
        _ if is_in(ROUNDING) => intrinsic("round"),
        _ if is_in(NOTHING) => Operation::Copy,
        // `--portable` passes each vector pointer through this.
        "cellfs_quadword" => Operation::Copy,
        _ if is_in(MATHEMATICS) && (is_real || is_builtin) => Operation::Call(Callee::Mathematics),
        _ if is_builtin && name.starts_with("popcount") => intrinsic("popcount"),
        _ if is_builtin && name.starts_with("clz") => intrinsic("cntlz"),
        _ if is_builtin && ["ctz", "ffs", "parity"].iter().any(|stem| name.starts_with(stem)) => {
            intrinsic("popcount")
        }
        _ if is_builtin && name.starts_with("bswap") => Operation::Shuffle,
        _ => match callee_for(name, of) {
            // Such as `signbit`, which is an instruction or two.
            Callee::Ordinary if is_builtin => intrinsic(name),
            callee => Operation::Call(callee),
        },
    };
    (operation, operands)
}

fn callee_for(name: &str, of: Option<Type>) -> Callee {
    if let Some(sweep) = SWEEPS.iter().find(|sweep| sweep.name == name) {
        Callee::Sweep(sweep)
    } else if matches!(name, "cellfs_cycles" | "cellfs_flops") {
        Callee::Declaration
    } else if name.starts_with("cellfs_") && of.is_some_and(|of| of.is_vector || of.element.is_real()) {
        Callee::Emulation
    } else if FRONT_END_NAMES.contains(&name)
        || FRONT_END_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
    {
        Callee::Emulator
    } else if name.contains("printf")
        || name.contains("scanf")
        || LIBRARY.split(' ').any(|known| known == name)
    {
        Callee::Library
    } else {
        Callee::Ordinary
    }
}
