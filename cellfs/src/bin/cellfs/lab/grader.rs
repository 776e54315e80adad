//! Runs a student's program on the lab's data, and marks each criterion.

use super::data::{self, Data};
use super::folder::Lab;
use super::grade::{Grade, Mark};
use super::manifest::{Criterion, Demands};
use super::program::{Program, Run, Submission};
use super::rules;
use cellfs::Result;
use serde_json::Value;
use std::collections::BTreeSet;

/// How many findings a grade spells out, each from other lines. Its JSON has them all.
const SHOWN_FINDINGS: usize = 3;

struct Grader<'a> {
    lab: &'a Lab,
    demands: &'a Demands,
    grade: Grade,
}

pub fn grade(lab: &Lab, submission: &Submission) -> Result<Grade> {
    let language = submission.language;
    let grade = Grade {
        lab: lab.name.clone(),
        language,
        marks: [].into(),
        model_seconds: None,
        findings: Vec::new(),
    };
    let mut grader = Grader { lab, demands: lab.demands(language)?, grade };
    grader.mark_rules(submission);
    let trials = data::make(lab, &submission.source, 1 + u64::from(lab.manifest.seeds))?;
    match Program::build(lab, submission)? {
        Err(complaint) => grader.mark(Criterion::Run, false, complaint),
        Ok(program) => {
            for (seed, data) in trials.iter().enumerate() {
                grader.try_seed(&program, data, seed)?;
                if !grader.grade.failed().is_empty() {
                    break;
                }
            }
        }
    }
    Ok(grader.grade)
}

impl Grader<'_> {
    fn mark(&mut self, criterion: Criterion, passed: bool, detail: String) {
        let hint = self.lab.hint(self.grade.language, criterion).or(usual_hint(criterion));
        let hint = hint.filter(|_| !passed).map(String::from);
        self.grade.marks.insert(criterion, Mark { passed, detail, hint });
    }

    fn mark_rules(&mut self, Submission { language, source }: &Submission) {
        let source = String::from_utf8_lossy(source);
        if let Some((word, line)) = rules::first_use(&source, *language, &self.demands.forbidden) {
            let file = language.student_file().display();
            self.mark(Criterion::Rules, false, format!("{file}:{line}: this lab does not allow `{word}`"));
        }
    }

    /// Seed 0 varies nothing, so that is the run whose time counts.
    fn try_seed(&mut self, program: &Program<'_>, data: &Data, seed: usize) -> Result<()> {
        let seed_flag = format!("--seed={seed}");
        let (when, so_far) = match seed {
            0 => (String::new(), String::new()),
            _ => (format!("with --seed {seed}: "), format!(" in {} runs", seed + 1)),
        };
        let mut run = program.run(data, &["--check", &seed_flag])?;
        self.grade.findings = run.report["findings"].as_array().cloned().unwrap_or_default();
        if !self.grade.findings.is_empty() {
            self.mark(Criterion::Checker, false, format!("{when}{}", describe(&self.grade.findings)));
            // A run with findings saves no answer, and the student should hear of that too.
            run = program.run(data, &[&seed_flag])?;
        } else if run.complaint.is_none() {
            self.mark(Criterion::Checker, true, format!("no finding{so_far}"));
        }
        if let Some(complaint) = &run.complaint {
            self.mark(Criterion::Run, false, format!("{when}{complaint}"));
            return Ok(());
        }
        match self.wrong_answer(&run, data) {
            Some(difference) => self.mark(Criterion::Answer, false, format!("{when}{difference}")),
            None => self.mark(Criterion::Answer, true, format!("right{so_far}")),
        }
        if seed == 0 {
            self.mark_costs(&run.report)?;
        }
        Ok(())
    }

    fn wrong_answer(&self, run: &Run, data: &Data) -> Option<String> {
        self.lab.manifest.answers.iter().find_map(|(name, &element)| {
            let got = run.answers.get(name).map_or(&[][..], Vec::as_slice);
            data::difference(name, element, got, &data.expected[name], self.lab.manifest.tolerance)
        })
    }

    fn mark_costs(&mut self, report: &Value) -> Result<()> {
        let seconds = report["model_seconds"].as_f64().ok_or("the run's report has no predicted time")?;
        self.grade.model_seconds = Some(seconds);
        let (micros, spes) = (seconds * 1e6, report["spes"].as_array().map_or(&[][..], Vec::as_slice));

        let computing =
            micros * spes.iter().filter_map(|spe| spe["shares"]["computing"].as_f64()).sum::<f64>();
        if let Some(least) = self.demands.least_computing_microseconds.filter(|&least| computing < least) {
            let detail =
                format!("the SPEs compute for {computing:.1} µs in all, but the task takes at least {least}");
            self.mark(Criterion::Work, false, detail);
        }
        if let Some(most) = self.demands.most_microseconds {
            let mut detail = format!("{micros:.1} µs on a Cell, of at most {most}");
            if micros > most {
                let advice = report["advice"].as_array().into_iter().flatten();
                for line in
                    [&report["prediction"]["bottleneck"]].into_iter().chain(advice).filter_map(Value::as_str)
                {
                    detail = format!("{detail}\n{line}");
                }
            }
            self.mark(Criterion::Time, micros <= most, detail);
        }
        Ok(())
    }
}

fn usual_hint(criterion: Criterion) -> Option<&'static str> {
    match criterion {
        Criterion::Rules => {
            Some("The given functions declare their own cost, and SPEs share nothing but files.")
        }
        Criterion::Work => {
            Some("Put all the data through the given functions as they are: they carry the cost.")
        }
        _ => None,
    }
}

fn describe(findings: &[Value]) -> String {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let (mut lines, mut shown) = (Vec::new(), BTreeSet::new());
    for finding in findings {
        let locations = finding["locations"].as_array().into_iter().flatten();
        let places: BTreeSet<_> =
            locations.map(|place| format!("  at {}:{}", text(&place["file"]), place["line"])).collect();
        if shown.len() < SHOWN_FINDINGS && shown.insert((text(&finding["kind"]), places.clone())) {
            lines.push(format!("{}: {}", text(&finding["kind"]), text(&finding["message"])));
            lines.extend(places);
        }
    }
    if findings.len() > shown.len() {
        lines.push(format!("and {} more", findings.len() - shown.len()));
    }
    lines.join("\n")
}
