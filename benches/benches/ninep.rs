//! 9P reads over a Unix socket, from our server and from `ninep`'s RAM server; and the two ways of
//! reading a host file.

mod settings;

use cellfs::Machine;
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use ninep::fs::{FileType, Perm, QID_ROOT};
use ninep::sansio::protocol::{Rdata, Rmessage, SharedBuf, Tdata, Tmessage};
use ninep::sync::{SyncNineP, server::Server};
use ninep::util::ram::RamFs;
use std::hint::black_box;
use std::io::{BufReader, Write};
use std::os::unix::{fs::FileExt, net::UnixStream};

const LARGE: u32 = 64 * 1024;
const MSIZE: u32 = 2 * LARGE;

/// Sends a request and waits for its reply, in `ninep`'s encoding. `ninep`'s own client cannot make
/// a read of 64 KiB, and walks and opens for each read.
struct Client(BufReader<UnixStream>, SharedBuf);

impl Client {
    fn open(stream: UnixStream, tree: &str) -> Self {
        let mut client = Self(BufReader::new(stream), SharedBuf::default());
        client.call(u16::MAX, Tdata::version(MSIZE, "9P2000"));
        client.call(0, Tdata::attach(0, u32::MAX, "me", tree));
        client.call(0, Tdata::walk(0, 1, ["x".to_owned()]));
        client.call(0, Tdata::open(1, 0));
        client
    }

    fn call(&mut self, tag: u16, request: Tdata) -> Rdata {
        Tmessage::new(tag, request).write_to(self.0.get_mut()).unwrap();
        Rmessage::read_from(MSIZE, &self.1, &mut self.0).unwrap().content
    }
}

fn socket_reads(criterion: &mut Criterion) {
    let contents: Vec<u8> = (0..LARGE).map(|index| index as u8).collect();

    let (machine, folder) = (Machine::builder().build().unwrap(), tempfile::tempdir().unwrap());
    let path = folder.path().join("socket");
    machine.write("#r/x", &contents).unwrap();
    let _listener = machine.listen(&format!("unix:{}", path.display())).unwrap();
    let ours = Client::open(UnixStream::connect(path).unwrap(), "r");

    let anybody = Perm::any_read() | Perm::any_exec();
    let files = RamFs::new_with_base_perms_and_iounit("me", "me", anybody, LARGE);
    files.file_tree().try_add_node(QID_ROOT, "x", anybody, FileType::FILE, contents.clone()).unwrap();
    let (near, far) = UnixStream::pair().unwrap();
    std::thread::spawn(move || Server::new(files).handle_single_client_stream(far));

    let mut clients = [("cellfs", ours), ("ninep", Client::open(near, ""))];
    let mut group = criterion.benchmark_group("9p-read");
    group.throughput(Throughput::Elements(1));
    for count in [64, LARGE] {
        for (name, client) in &mut clients {
            let mut read = || client.call(0, Tdata::read(1, 0, count));
            assert_eq!(read(), Rdata::read(contents[..count as usize].to_vec()));
            group.bench_function(BenchmarkId::new(*name, count), |bencher| bencher.iter(&mut read));
        }
    }
}

/// 8 KiB reads across 128 MiB in the page cache. `#U` and `#R` use `pread`.
fn host_reads(criterion: &mut Criterion) {
    const SIZE: usize = 128 << 20;
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&vec![1; SIZE]).unwrap();
    let mut block = vec![0; 8192];
    let mut offsets = (0..SIZE).step_by(block.len()).cycle();
    #[allow(unsafe_code)]
    // SAFETY: the file has no name, so nobody else can change it.
    let map = || unsafe { memmap2::Mmap::map(&file) }.unwrap();

    let mut group = criterion.benchmark_group("host-read");
    group.bench_function("pread", |bencher| {
        bencher.iter(|| file.read_exact_at(black_box(&mut block), offsets.next().unwrap() as u64).unwrap());
    });
    // A program that reads its input once pays a mapping's page faults on every byte.
    for (name, remap) in [("mmap", false), ("mmap-first-pass", true)] {
        let mut mapping = map();
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                let offset = offsets.next().unwrap();
                if remap && offset == 0 {
                    mapping = map();
                }
                black_box(&mut block).copy_from_slice(&mapping[offset..][..8192]);
            });
        });
    }
}

criterion_group!(name = benches; config = settings::criterion(); targets = socket_reads, host_reads);
criterion_main!(benches);
