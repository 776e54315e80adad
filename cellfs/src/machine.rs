//! A machine: the PPE's files, and runs of programs on the SPEs.

use crate::array::{Exchange, MainMemory, Save, path_of};
use crate::client::{
    Call, Limits, Original, RunPipes, Session, Transport, io_error, split_frames, waits_for,
};
use crate::cores::Library;
use crate::export::Outputs;
use crate::interrupt::{self, INTERRUPTED, Interrupts};
use crate::listen::{Listener, Served};
use crate::meetings::Meetings;
use crate::protocol::devices::{DeviceKind, DeviceSpec};
use crate::protocol::{bits, wire};
use crate::server::{ConnectionId, Peer, Server};
use crate::{Error, ErrorKind, Pod, Ppe, Report, Result, Spe};
use parking_lot::Mutex;
use spe_sim::service::{Caller, Cures, Message, ReplyPort, Service};
use spe_sim::{Config, Simulator, Storage};
use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// An emulated Cell. Its files last as long as it does, so one run can use what another left.
///
/// Machines share nothing, and any number can exist and run at once.
pub struct Machine {
    pub(crate) config: Config,
    pub(crate) limits: Limits,
    arg: u64,
    outputs: Outputs,
    pub(crate) exchange: Exchange,
    pub(crate) served: Served,
    /// Keeps the socket of `--listen` open.
    pub(crate) listener: Option<Listener>,
    running: Mutex<()>,
}

/// A session with the server, which ends on drop.
struct Connection<'a> {
    server: &'a Mutex<Server>,
    id: ConnectionId,
    session: Arc<Session>,
    /// Replies come here until `port` is set, and go to a core from then on.
    replies: Arc<Mutex<VecDeque<Message>>>,
    port: Arc<OnceLock<ReplyPort>>,
}

/// Calls the server in place, for requests that it answers at once.
impl Transport for Connection<'_> {
    fn caller(&self) -> Option<Caller<'_>> {
        None
    }

    fn send(&self, request: Message) {
        // A hang-up shows as a missing reply.
        let _ = self.server.lock().handle(self.id, request);
    }

    fn receive(&self, _: Call<'_>) -> Result<Message> {
        let reply = self.replies.lock().pop_front();
        reply.ok_or_else(|| io_error(io::ErrorKind::WouldBlock, "the server did not answer"))
    }
}

impl Drop for Connection<'_> {
    fn drop(&mut self) {
        self.server.lock().disconnect(self.id);
    }
}

impl Machine {
    pub(crate) fn new(config: Config, limits: Limits, arg: u64, served: Served, outputs: Outputs) -> Self {
        Self {
            config,
            limits,
            arg,
            outputs,
            served,
            exchange: Exchange::default(),
            listener: None,
            running: Mutex::new(()),
        }
    }

    /// How many SPEs it has.
    pub fn spes(&self) -> usize {
        self.config.spes
    }

    /// The bytes of local store on each.
    pub fn local_store(&self) -> usize {
        self.config.local_store
    }

    /// Whether its runs are in virtual time, and so predict their time on a Cell.
    #[cfg(feature = "cli")]
    pub(crate) fn is_timed(&self) -> bool {
        self.config.effective_driver() == spe_sim::Driver::Timed
    }

    /// Whether the checker looks at its runs.
    #[cfg(feature = "cli")]
    pub(crate) fn is_checked(&self) -> bool {
        self.config.check
    }

    /// Whether its runs behave as the original CellFS does.
    pub(crate) fn is_portable(&self) -> bool {
        self.config.portable
    }

    /// Makes `data` the whole of the file at `path`, creating it if need be.
    pub fn write<T: Pod>(&self, path: &str, data: &[T]) -> Result<()> {
        self.exchange.write(self, path, bytemuck::cast_slice(data))
    }

    /// Makes the file at `path` `size` bytes long, creating it if need be. New bytes are zeros.
    pub fn resize(&self, path: &str, size: u64) -> Result<()> {
        self.on_host("resize", path, true, |storage| Ok(storage.resize(size)?))
    }

    /// The whole of the file at `path`.
    pub fn read<T: Pod>(&self, path: &str) -> Result<Vec<T>> {
        self.exchange.note_read(path);
        self.on_host("read", path, false, |storage| {
            let (size, element) = (storage.size()?, size_of::<T>().max(1) as u64);
            if !size.is_multiple_of(element) {
                let why = format!("its {size} bytes are not a whole number of {element}-byte elements");
                return Err(io_error(io::ErrorKind::InvalidData, why));
            }
            let too_large = || Error::from(io::Error::from(io::ErrorKind::StorageFull));
            let count = usize::try_from(size / element)
                .ok()
                .filter(|_| size <= self.limits.memory)
                .ok_or_else(too_large)?;
            let mut data = Vec::new();
            data.try_reserve_exact(count).map_err(io::Error::from)?;
            data.resize(count, T::zeroed());
            let read = storage.read_at(bytemuck::cast_slice_mut(&mut data), 0)?;
            data.truncate(read / element as usize);
            Ok(data)
        })
    }

    /// Fills `#r/NAME` from a host `file`, as `--load NAME=FILE` does. `name` may have its `#r/`.
    ///
    /// A `.npy` of any plain number type gives its elements in C order and this computer's byte order.
    /// Any other file gives its bytes.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let file = folder.path().join("grid.npy");
    /// let machine = cellfs::Machine::builder().build()?;
    /// machine.write("#r/out", &[1.0f32, 2.0, 3.0, 4.0, 5.0, 6.0])?;
    /// machine.save("out:f4:2x3", &file)?;
    ///
    /// machine.load("grid", &file)?;
    /// assert_eq!(machine.shape("grid"), Some(vec![2, 3]));
    /// assert_eq!(machine.element_type("grid").as_deref(), Some("f4"));
    /// assert_eq!(machine.read::<f32>("#r/grid")?[5], 6.0);
    /// # Ok::<(), cellfs::Error>(())
    /// ```
    pub fn load(&self, name: &str, file: impl AsRef<Path>) -> Result<()> {
        self.exchange.load(self, name, file.as_ref())
    }

    /// Writes `#r/NAME` to a host `file` now, whole or not at all. `array` is `NAME[:TYPE[:SHAPE]]`, as
    /// for `--save`. A `.npy` has by default the type and shape that were loaded under that name.
    pub fn save(&self, array: &str, file: impl AsRef<Path>) -> Result<()> {
        let save =
            Save::new(array, file.as_ref().into()).map_err(|why| Error::new(ErrorKind::Config, why))?;
        self.exchange.save(self, &save)
    }

    /// The shape of the `.npy` file that was loaded as `name`, if one was.
    pub fn shape(&self, name: &str) -> Option<Vec<usize>> {
        self.exchange.note_read(&path_of(name));
        self.exchange.layout(name).map(|layout| layout.shape)
    }

    /// The type of the `.npy` file that was loaded as `name`, such as `f4` or `i8`, if one was.
    pub fn element_type(&self, name: &str) -> Option<String> {
        self.exchange.layout(name).map(|layout| layout.element.to_string())
    }

    /// Creates a directory.
    pub fn create_dir(&self, path: &str) -> Result<()> {
        let host = self.connect("host".into(), false)?;
        host.session.create_dir(&host, path)
    }

    /// Removes a file, a pipe or an empty directory.
    pub fn remove(&self, path: &str) -> Result<()> {
        let host = self.connect("host".into(), false)?;
        host.session.remove(&host, path)
    }

    /// Serves the machine's files at `address`, which is `HOST:PORT` on loopback or `unix:PATH`.
    ///
    /// There is no authentication, so clients see the host devices only if the builder was given a
    /// [`root`](crate::Builder::root), and only its owner can use a Unix socket. A run that starts while
    /// a listener lives may wait on a pipe for ever without that being a deadlock.
    ///
    /// ```
    /// let machine = cellfs::Machine::builder().build()?;
    /// machine.write("#r/greeting", b"hello")?;
    /// let listener = machine.listen("127.0.0.1:0")?;
    ///
    /// let client = ninep::sync::client::Client::new_tcp("me", listener.address(), "r").unwrap();
    /// assert_eq!(client.read_str("greeting").unwrap(), "hello");
    /// # Ok::<(), cellfs::Error>(())
    /// ```
    pub fn listen(&self, address: &str) -> Result<Listener> {
        Listener::new(&self.served, address, false)
    }

    /// As [`listen`](Self::listen), on any address. Whoever can reach it can read and change every file served.
    pub fn listen_remote(&self, address: &str) -> Result<Listener> {
        Listener::new(&self.served, address, true)
    }

    /// Runs `program` as coroutine 0 of every SPE, until all coroutines have ended. To run different
    /// programs on different SPEs, match on [`id`](spe_sim::Spe::id).
    ///
    /// An error or panic in any coroutine, a deadlock or a time-out stops them all: destructors run,
    /// files close, and what was written stays. The error names the SPE and the coroutine.
    #[track_caller]
    pub fn run(&self, program: impl Fn(&Spe<'_>) -> Result<()> + Sync) -> Result<Report> {
        self.launch(None::<fn(&Ppe<'_>) -> Result<()>>, program, |_, _| {})
    }

    /// As [`run`](Self::run), with `ppe_program` on the PPE beside the SPEs.
    #[track_caller]
    pub fn run_with_ppe(
        &self,
        ppe_program: impl FnOnce(&Ppe<'_>) -> Result<()> + Send,
        program: impl Fn(&Spe<'_>) -> Result<()> + Sync,
    ) -> Result<Report> {
        self.launch(Some(ppe_program), program, |_, _| {})
    }

    /// `adapt` lets a front end for C change the machine and the findings' words for this run.
    #[track_caller]
    pub(crate) fn launch(
        &self,
        ppe_program: Option<impl FnOnce(&Ppe<'_>) -> Result<()> + Send>,
        program: impl Fn(&Spe<'_>) -> Result<()> + Sync,
        adapt: fn(&mut Config, &mut Cures),
    ) -> Result<Report> {
        let busy = || Error::new(ErrorKind::Rule, "this machine is running already; wait, or build another");
        let _running = self.running.try_lock().ok_or_else(busy)?;
        self.exchange.before_run()?;
        let spes = self.spes();
        let mut connections = Vec::new();
        let mut libraries = Vec::new();
        let meetings = Arc::new(Meetings::new(spes, self.limits.memory));
        let (mut config, mut cures) = (self.config.clone(), cures());
        adapt(&mut config, &mut cures);
        let mut simulator = Simulator::new(config)?;
        let original = self.is_portable().then(Arc::<Original>::default);
        for core in 0..spes + usize::from(ppe_program.is_some()) {
            let connection = self
                .connect(if core < spes { format!("SPE {core}") } else { "PPE".into() }, self.served.debug)?;
            original.iter().for_each(|original| connection.session.behave_as(original));
            let stdout = connection.session.open(&connection, "#l/stdout", bits::WRITE)?;
            libraries.push(Library { stdout: Arc::new(stdout), arg: self.arg, meetings: meetings.clone() });
            connection.port.get_or_init(|| simulator.reply_port(core));
            connections.push(connection);
        }

        let serve = |core: usize, request: Message| {
            let mut server = self.served.server.lock();
            split_frames(request, |frame| {
                server
                    .handle(connections[core].id, frame)
                    .expect("the client sends only well-formed messages");
            });
        };
        let listening = self.served.listeners.load(Ordering::SeqCst) > 0;
        let mut service = Service::new(serve);
        service.outsiders = listening;
        service.cures = cures;
        let pipes = RunPipes::watch(connections.iter().map(|core| core.session.clone()).collect(), spes);
        service
            .explain_waits(move |ended| [meetings.explain_waits(ended), pipes.explain_waits(ended)].concat());
        let interrupts = self.config.exit_if_stuck.then(Interrupts::catch);
        service.interrupt = interrupts.is_some().then_some(&INTERRUPTED);
        service.last_words(|error| {
            self.outputs.write_failure(error);
            interrupt::pass_on(|| {});
        });
        simulator = simulator.with_service(service);
        if let Some(program) = ppe_program {
            let library = libraries[spes].clone();
            simulator = simulator.with_ppe(move |ppe| program(&Ppe::new(ppe, library)));
        }
        let result = simulator.run(|spe| {
            Caller::from(spe).reporter().checked("torn write");
            if self.is_portable() {
                Caller::from(spe).reporter().checked("portability fault");
            }
            program(&Spe::new(spe, libraries[spe.id()].clone()))
        });

        drop(connections);
        if !listening {
            self.served.server.lock().reset_pipes();
        }
        let written = self.outputs.write(&result);
        if let Some(interrupts) = interrupts {
            drop(interrupts);
            interrupt::pass_on(|| {
                result.as_ref().err().into_iter().for_each(|error| eprintln!("error: {error}"))
            });
        }
        written?;
        self.exchange.after_run(self, result.is_ok())?;
        result
    }

    fn connect(&self, label: String, debug: bool) -> Result<Connection<'_>> {
        let replies: Arc<Mutex<VecDeque<Message>>> = Arc::default();
        let port: Arc<OnceLock<ReplyPort>> = Arc::default();
        let (queue, core) = (replies.clone(), port.clone());
        let deliver = move |reply: Message| match (wire::tag(&reply.data), core.get()) {
            (tag, _) if !waits_for(tag) => {}
            (tag, Some(port)) => port.send(tag.into(), reply),
            (_, None) => queue.lock().push_back(reply),
        };
        let session = Session::new(self.limits, Arc::new(AtomicBool::new(debug)));
        let peer = Peer {
            label: label.clone(),
            max_message: self.limits.max_message,
            host_devices: true,
            remote: false,
            debug: session.debug.clone(),
        };
        let id = self.served.server.lock().connect(peer, Box::new(deliver));
        let connection = Connection { server: &self.served.server, id, session, replies, port };
        connection.session.attach(&connection, &label)?;
        Ok(connection)
    }

    /// Hands `act` the bytes of the regular file at `path`.
    pub(crate) fn on_host<T>(
        &self,
        operation: &'static str,
        path: &str,
        create: bool,
        act: impl FnOnce(&dyn Storage) -> Result<T>,
    ) -> Result<T> {
        let only_files =
            "the host reaches only regular files; use pipes and the log from `Machine::run_with_ppe`";
        let refusal = || io_error(io::ErrorKind::Unsupported, only_files);
        // Merely opening a pipe for writing would end its stream.
        if DeviceSpec::of_path(path).is_some_and(|device| device.kind == DeviceKind::Pipes) {
            return Err(refusal().context(format!("{operation} {path}")));
        }
        let host = self.connect("host".into(), false)?;
        let file = match create {
            true => host.session.create_or_open(&host, path, 0o666, bits::WRITE, 0)?,
            false => host.session.open(&host, path, bits::READ)?,
        };
        file.with_context(operation, |_| act(file.region().ok_or_else(refusal)?.storage()))
    }
}

impl MainMemory for Machine {
    fn limit(&self) -> u64 {
        self.limits.memory
    }

    fn put(&self, path: &str, bytes: &[u8]) -> Result<()> {
        // Truncating last leaves the old bytes in place if the new ones do not fit.
        self.on_host("write", path, true, |storage| {
            storage.write_at(bytes, 0)?;
            Ok(storage.resize(bytes.len() as u64)?)
        })
    }

    fn get(&self, path: &str) -> Result<Vec<u8>> {
        self.read(path)
    }
}

fn cures() -> Cures {
    let mut cures = Cures::default();
    cures.race = "order them with a barrier, a lock or a pipe, or in Rust a mailbox, signal or atomic line";
    cures.truncation = "creating a file that exists truncates it, so create it once and open it after that";
    cures.heap = "a program opts in with `cellfs::count_heap!();`";
    cures
}

impl std::fmt::Debug for Machine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Machine").field("config", &self.config).finish_non_exhaustive()
    }
}
