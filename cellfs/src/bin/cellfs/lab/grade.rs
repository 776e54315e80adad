//! A grade, for people and as JSON.

use super::folder::Language;
use super::manifest::Criterion;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fmt;

/// How a program did on one criterion.
pub struct Mark {
    pub passed: bool,
    pub detail: String,
    pub hint: Option<String>,
}

pub struct Grade {
    pub lab: String,
    pub language: Language,
    /// A criterion is absent if the lab does not have it, or if the program did not get far enough.
    pub marks: BTreeMap<Criterion, Mark>,
    pub model_seconds: Option<f64>,
    pub findings: Vec<Value>,
}

impl Grade {
    pub fn failed(&self) -> Vec<Criterion> {
        self.marks.iter().filter(|(_, mark)| !mark.passed).map(|(&criterion, _)| criterion).collect()
    }

    /// Schema 1. Later releases may add fields, and remove or change none.
    pub fn json(&self) -> Value {
        let criteria = self.marks.iter().map(|(criterion, Mark { passed, detail, hint })| {
            json!({ "name": criterion.to_string(), "passed": passed, "detail": detail, "hint": hint })
        });
        json!({
            "schema": 1,
            "lab": self.lab,
            "language": self.language.key(),
            "passed": self.failed().is_empty(),
            "criteria": criteria.collect::<Vec<_>>(),
            "model_seconds": self.model_seconds,
            "findings": self.findings,
        })
    }
}

impl fmt::Display for Grade {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MARGIN: &str = "                 ";
        let verdict = if self.failed().is_empty() { "passed" } else { "not passed yet" };
        writeln!(f, "{}, in {}: {verdict}", self.lab, self.language)?;
        for (criterion, mark) in &self.marks {
            let mut margin = format!("  {:4}  {criterion:9}", if mark.passed { "ok" } else { "FAIL" });
            let hint = mark.hint.as_ref().map(|hint| format!("Hint: {hint}"));
            for line in mark.detail.lines().chain(hint.as_deref()) {
                // A student's text must not steer a teacher's terminal.
                let line = line.replace(|c: char| c.is_control() && c != '\t', "\u{fffd}");
                writeln!(f, "{}{line}", std::mem::replace(&mut margin, MARGIN.into()))?;
            }
        }
        Ok(())
    }
}
