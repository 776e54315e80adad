//! 9P reads over a Unix socket, from our server with and without polling and from `ninep`'s RAM server;
//! and the ways of reading a host file.

mod settings;
mod turns;

use cellfs::{Listener, Machine};
use criterion::{Criterion, criterion_group, criterion_main};
use ninep::fs::{FileType, Perm, QID_ROOT};
use ninep::sansio::protocol::{Rdata, Rmessage, SharedBuf, Tdata, Tmessage};
use ninep::sync::{SyncNineP, server::Server};
use ninep::util::ram::RamFs;
use std::hint::black_box;
use std::io::{BufReader, Write};
use std::os::unix::{fs::FileExt, net::UnixStream};
use std::path::Path;
use std::time::{Duration, Instant};
use turns::in_turns_of;

const LARGE: u32 = 64 * 1024;
const MSIZE: u32 = 2 * LARGE;
/// The reads in a turn.
const READS: u32 = 200;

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

/// The processor time of every thread but this one, which is the client.
#[allow(unsafe_code)]
fn servers_cpu_time() -> Duration {
    let [own, all] = [libc::CLOCK_THREAD_CPUTIME_ID, libc::CLOCK_PROCESS_CPUTIME_ID].map(|clock| {
        // SAFETY: all zeros is a `timespec`, and the call only fills it in.
        let time = unsafe {
            let mut time = std::mem::zeroed();
            assert_eq!(libc::clock_gettime(clock, &mut time), 0);
            time
        };
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    });
    all.saturating_sub(own)
}

/// A client of one server, with what its reads have cost so far.
struct Contender {
    client: Client,
    reads: u32,
    server_cpu: Duration,
}

impl Contender {
    fn new(client: Client) -> Self {
        Self { client, reads: 0, server_cpu: Duration::ZERO }
    }

    fn ours(contents: &[u8], polling: bool, socket: &Path) -> (Self, Listener) {
        let machine = Machine::builder().polling(polling).build().unwrap();
        machine.write("#r/x", contents).unwrap();
        let listener = machine.listen(&format!("unix:{}", socket.display())).unwrap();
        (Self::new(Client::open(UnixStream::connect(socket).unwrap(), "r")), listener)
    }

    fn ninep(contents: &[u8]) -> Self {
        let anybody = Perm::any_read() | Perm::any_exec();
        let files = RamFs::new_with_base_perms_and_iounit("me", "me", anybody, LARGE);
        files.file_tree().try_add_node(QID_ROOT, "x", anybody, FileType::FILE, contents.to_vec()).unwrap();
        let (near, far) = UnixStream::pair().unwrap();
        std::thread::spawn(move || Server::new(files).handle_single_client_stream(far));
        Self::new(Client::open(near, ""))
    }

    /// One turn: reads of `count` bytes, after each of which the client computes for `pause`.
    fn take_turn(&mut self, count: u32, pause: Duration) {
        let before = servers_cpu_time();
        for _ in 0..READS {
            black_box(self.client.call(0, Tdata::read(1, 0, count)));
            let answered = Instant::now();
            while answered.elapsed() < pause {}
        }
        self.server_cpu += servers_cpu_time().saturating_sub(before);
        self.reads += READS;
    }
}

fn socket_reads(criterion: &mut Criterion) {
    const NAMES: [&str; 3] = ["polling", "no-polling", "ninep"];
    let contents: Vec<u8> = (0..LARGE).map(|index| index as u8).collect();
    // The last is polling's worst case: the server stays awake through every pause.
    for (name, count, pause) in [("64", 64, 0), ("65536", LARGE, 0), ("64-with-pauses", 64, 100)] {
        let (folder, pause) = (tempfile::tempdir().unwrap(), Duration::from_micros(pause));
        let (polling, _listener) = Contender::ours(&contents, true, &folder.path().join("polling"));
        let (sleeping, _listener) = Contender::ours(&contents, false, &folder.path().join("sleeping"));
        let mut contenders = [polling, sleeping, Contender::ninep(&contents)];
        for Contender { client, .. } in &mut contenders {
            assert_eq!(
                client.call(0, Tdata::read(1, 0, count)),
                Rdata::read(contents[..count as usize].to_vec())
            );
        }

        let mut group = criterion.benchmark_group(format!("9p-read/{name}"));
        group.sample_size(10);
        let [mut polling, mut sleeping, mut ninep] =
            contenders.each_mut().map(|contender| move || contender.take_turn(count, pause));
        in_turns_of(
            READS.into(),
            &mut group,
            [(NAMES[0], &mut polling), (NAMES[1], &mut sleeping), (NAMES[2], &mut ninep)],
            &[["polling", "ninep"], ["no-polling", "ninep"], ["polling", "no-polling"]],
        );
        // There are no reads if this benchmark was filtered out.
        if let [polling @ Contender { reads: 1.., .. }, sleeping, _] = &contenders {
            let ratio = polling.server_cpu.div_duration_f64(sleeping.server_cpu);
            println!("in turns, polling-cpu over no-polling-cpu: {ratio:.2}");
            for (name, Contender { reads, server_cpu, .. }) in NAMES.iter().zip(&contenders) {
                println!("time of {name}-cpu: {} ns", (*server_cpu / *reads).as_nanos());
            }
        }
    }
}

/// 8 KiB reads across 128 MiB in the page cache. `#U` and `#R` use `pread`.
fn host_reads(criterion: &mut Criterion) {
    const SIZE: usize = 128 << 20;
    const BLOCK: usize = 8192;
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&vec![1; SIZE]).unwrap();
    let offsets = || (0..SIZE).step_by(BLOCK);
    #[allow(unsafe_code)]
    // SAFETY: the file has no name, so nobody else can change it.
    let map = || unsafe { memmap2::Mmap::map(&file) }.unwrap();
    let copy_all = |mapping: &[u8]| {
        let mut block = vec![0; BLOCK];
        offsets().for_each(|offset| black_box(&mut block).copy_from_slice(&mapping[offset..][..BLOCK]));
    };
    let mut read_all = || {
        let mut block = vec![0; BLOCK];
        offsets().for_each(|offset| file.read_exact_at(black_box(&mut block), offset as u64).unwrap());
    };

    let (mapping, mut group) = (map(), criterion.benchmark_group("host-read"));
    group.sample_size(10);
    in_turns_of(
        (SIZE / BLOCK) as u64,
        &mut group,
        [
            ("pread", &mut read_all),
            ("mmap", &mut || copy_all(&mapping)),
            // A program that reads its input once pays a mapping's page faults on every byte.
            ("mmap-first-pass", &mut || copy_all(&map())),
        ],
        &[["pread", "mmap"], ["pread", "mmap-first-pass"]],
    );
}

criterion_group!(name = benches; config = settings::criterion(); targets = socket_reads, host_reads);
criterion_main!(benches);
