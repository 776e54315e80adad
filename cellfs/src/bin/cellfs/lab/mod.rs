//! `cellfs lab`: exercises with a starting file, and their grader.

mod data;
mod folder;
mod grade;
mod grader;
mod manifest;
mod process;
mod program;
mod rules;
mod shipped;

use crate::new::library;
use crate::{print, usage};
use cellfs::Result;
use cellfs::internal::{check_output_path, write_whole_file};
use clap::{Args, Subcommand, ValueHint};
use folder::{Lab, Language, about};
use manifest::Criterion;
use program::{Program, Submission};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Subcommand)]
pub enum LabCommand {
    /// List the labs that come with cellfs
    List,
    /// Write a lab's task and starting file into a new folder
    Start {
        /// A lab's name, or the path of a teacher's folder
        lab: String,
        /// The folder to make [default: the lab's name]
        #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
        folder: Option<PathBuf>,
        /// Do the lab in C, and not in Rust
        #[arg(long)]
        c: bool,
    },
    /// Grade your program on its answer, the checker and its predicted time
    Grade {
        #[command(flatten)]
        work: Work,
        /// Also write the grade as JSON
        #[arg(long, value_name = "FILE")]
        json: Option<PathBuf>,
    },
    /// Run your program once on the lab's data, to see what it prints and its summary
    Run {
        #[command(flatten)]
        work: Work,
        /// Run flags, such as --check or --html FILE
        #[arg(last = true)]
        flags: Vec<OsString>,
    },
    /// For teachers: test that a lab's starting files fail as intended, and that its solutions pass
    Verify {
        /// The path of the lab's folder
        #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
        folder: String,
    },
}

#[derive(Args)]
pub struct Work {
    /// A lab's name, or the path of a teacher's folder
    lab: String,
    /// Your .rs or .c file, or the folder that `start` made [default: this folder, or the lab's in it]
    #[arg(value_hint = ValueHint::AnyPath)]
    path: Option<PathBuf>,
}

impl LabCommand {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::List => list(),
            Self::Start { lab, folder, c } => {
                start(&lab, folder, if c { Language::C } else { Language::Rust })
            }
            Self::Grade { work, json } => grade(&work, json.as_deref()),
            Self::Run { work, flags } => run(&work, &flags),
            Self::Verify { folder } => verify(&Lab::find(&Path::new(".").join(folder).to_string_lossy())?),
        }
    }
}

impl Work {
    fn open(&self) -> Result<(Lab, PathBuf, Submission)> {
        let lab = Lab::find(&self.lab)?;
        let path = match &self.path {
            Some(path) if !path.is_dir() => path.clone(),
            Some(folder) => student_file(&[folder])?,
            None => student_file(&[Path::new(""), Path::new(&lab.name)])?,
        };
        let is_its = |language: &Language| {
            path.extension().is_some_and(|end| end.eq_ignore_ascii_case(language.extension()))
        };
        let language = Language::ALL.into_iter().find(is_its);
        let language =
            language.ok_or_else(|| usage(format!("{} is no folder, .rs or .c file", path.display())))?;
        lab.demands(language)?;
        let source = folder::read(&path)?;
        Ok((lab, path, Submission { language, source }))
    }
}

/// The student's file in the first of `folders` that has one.
fn student_file(folders: &[&Path]) -> Result<PathBuf> {
    for folder in folders {
        let paths = Language::ALL.map(|language| folder.join(language.student_file()));
        match paths.iter().filter(|path| path.is_file()).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(only.clone()),
            _ => return Err(usage("there is both a src/lab.rs and a lab.c; name the one that you mean")),
        }
    }
    Err(usage("found no src/lab.rs or lab.c; name your file, or begin with `cellfs lab start`"))
}

fn list() -> Result<()> {
    for lab in Lab::shipped() {
        let lab = lab?;
        let languages: Vec<_> = lab.languages().map(|language| language.to_string()).collect();
        print(format!("{:18}{:9}{}\n", lab.name, languages.join(", "), lab.manifest.title))?;
    }
    Ok(())
}

fn start(name: &str, folder: Option<PathBuf>, language: Language) -> Result<()> {
    let lab = Lab::find(name)?;
    lab.demands(language)?;
    let folder = folder.unwrap_or_else(|| lab.name.clone().into());
    if folder.symlink_metadata().is_ok() {
        return Err(usage(format!("{} exists already; name a new folder after the lab", folder.display())));
    }
    // A teacher's lab must be found from inside the new folder too.
    let place = if shipped::find(name).is_some() { name.into() } else { fs::canonicalize(name)? };
    let quoted = |path: &Path| shlex::try_quote(&path.to_string_lossy()).unwrap_or_default().into_owned();
    let (lab_word, file) = (quoted(&place), language.student_file().display());
    let commands = format!(
        "\n## Commands\n\nEdit `{file}`, and no other file. Then, in this folder:\n\n```sh\n\
         cellfs lab grade {lab_word}\ncellfs lab run {lab_word} -- --check --html timeline.html\n```\n\n\
         The second shows what your program prints, and draws what it did.\n"
    );
    let calls = if language == Language::C { shipped::CALLS_IN_C } else { shipped::CALLS_IN_RUST };
    let mut files = lab.sources(language);
    files.insert(
        "README.md".into(),
        [lab.file("task.md").unwrap_or_default(), commands.as_bytes(), calls.as_bytes()].concat(),
    );

    fs::create_dir_all(&folder).map_err(about("make the folder", &folder))?;
    let written = folder::write(&files, &folder).and_then(|()| match language {
        Language::Rust => library::manifest("lab", &folder),
        Language::C => Ok(()),
    });
    written.inspect_err(|_| drop(fs::remove_dir_all(&folder)))?;
    eprintln!(
        "Read README.md, edit {file}, and grade it:\n  cd {}\n  cellfs lab grade {lab_word}",
        quoted(&folder)
    );
    Ok(())
}

fn grade(work: &Work, json: Option<&Path>) -> Result<()> {
    let (lab, path, submission) = work.open()?;
    if let Some(json) = json {
        check_output_path(json)?;
        if json.canonicalize().is_ok_and(|json| path.canonicalize().is_ok_and(|path| json == path)) {
            return Err(usage("--json names the file to be graded; give it another"));
        }
    }
    let grade = grader::grade(&lab, &submission)?;
    print(&grade)?;
    if let Some(json) = json {
        write_whole_file(json, |file| writeln!(file, "{:#}", grade.json()))?;
    }
    match &grade.failed()[..] {
        [] => Ok(()),
        failed => Err(format!("{} falls short on {}", path.display(), in_words(failed)).into()),
    }
}

fn run(work: &Work, flags: &[OsString]) -> Result<()> {
    let (lab, path, submission) = work.open()?;
    let data = data::make(&lab, &submission.source, 1)?;
    let program = Program::build(&lab, &submission)?.map_err(|why| format!("it does not build:\n{why}"))?;
    let mut command = program.command(&data[0], &path)?;
    if !flags.iter().any(|flag| flag == "--timed" || flag == "--threads") {
        command.arg("--timed");
    }
    match command.args(flags).status()? {
        status if status.success() => Ok(()),
        status => Err(format!("the program ended with {status}").into()),
    }
}

fn verify(lab: &Lab) -> Result<()> {
    for language in lab.languages() {
        let mut start_fails = lab.demands(language)?.start_fails.clone();
        start_fails.sort();
        let start = format!("{}/lab.{}", language.key(), language.extension());
        for (file, intended) in [(start, start_fails), (format!("solution.{}", language.extension()), vec![])]
        {
            let source = lab.file(&file).ok_or_else(|| usage(format!("the lab lacks the file {file}")))?;
            let grade = grader::grade(lab, &Submission { language, source: source.into() })?;
            print(format!("{file}: {grade}"))?;
            if grade.failed() != intended {
                let (failed, intended) = (in_words(&grade.failed()), in_words(&intended));
                return Err(format!("{file} falls short on {failed}, and should on {intended}").into());
            }
        }
    }
    Ok(())
}

fn in_words(criteria: &[Criterion]) -> String {
    let names: Vec<_> = criteria.iter().map(|criterion| format!("`{criterion}`")).collect();
    if names.is_empty() { "nothing".into() } else { names.join(" and ") }
}
