//! Reads the variables and rules of a Makefile. Nothing in it is ever run.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

const NAMES: [&str; 3] = ["GNUmakefile", "makefile", "Makefile"];

/// The SDK's own parts, which we stand in for.
const SDK_PARTS: [&str; 3] = ["make.footer", "make.header", "make.env"];

/// These bound the work on a Makefile that includes itself, or whose variables do.
const MAX_DEPTH: usize = 16;
const MAX_INCLUDES: usize = 32;
const MAX_EXPANSION: usize = 1 << 16;

#[derive(Default)]
pub struct Makefile {
    pub folder: PathBuf,
    variables: HashMap<String, String>,
    rules: Vec<(String, Vec<String>)>,
    includes: usize,
}

/// A rule, expanded and split into words.
pub struct Rule {
    pub targets: Vec<String>,
    pub prerequisites: Vec<String>,
    pub commands: Vec<Vec<String>>,
}

impl Makefile {
    pub fn in_folder(folder: &Path) -> Option<Self> {
        let path = NAMES.iter().map(|name| folder.join(name)).find(|path| path.is_file())?;
        let mut makefile = Self { folder: folder.into(), ..Self::default() };
        for here in ["CURDIR", "PWD"] {
            makefile.variables.insert(here.into(), ".".into());
        }
        makefile.read(&path);
        Some(makefile)
    }

    pub fn has(&self, name: &str) -> bool {
        !self.words(name).is_empty()
    }

    pub fn words(&self, name: &str) -> Vec<String> {
        self.split(&format!("$({name})"))
    }

    pub fn rules(&self) -> impl Iterator<Item = Rule> {
        self.rules.iter().map(|(head, commands)| {
            let head = self.expand(head);
            let (targets, prerequisites) = head.split_once(':').unwrap_or((&head, ""));
            let first = prerequisites.split_whitespace().next().unwrap_or_default();
            let command = |text: &String| {
                self.split(&text.replace("$@", targets).replace("$^", prerequisites).replace("$<", first))
            };
            Rule {
                targets: self.split(targets),
                prerequisites: self.split(prerequisites),
                commands: commands.iter().map(command).collect(),
            }
        })
    }

    fn split(&self, text: &str) -> Vec<String> {
        let text = self.expand(text);
        shlex::split(&text).unwrap_or_else(|| text.split_whitespace().map(String::from).collect())
    }

    fn read(&mut self, path: &Path) {
        let Some(text) = super::read_text(path) else { return };
        // For each open conditional, whether its present branch counts, and whether one already has.
        let mut conditionals: Vec<(bool, bool)> = Vec::new();
        let mut in_rule = false;
        for line in text.replace("\\\n", " ").lines() {
            let is_active = conditionals.iter().all(|&(counts, _)| counts);
            let statement = line.split('#').next().unwrap_or_default().trim();
            let (keyword, rest) = first_word(statement);
            match keyword {
                _ if in_rule && line.starts_with('\t') => {
                    let rule = self.rules.last_mut().filter(|_| is_active);
                    rule.into_iter().for_each(|(_, commands)| commands.push(statement.into()));
                }
                "ifdef" | "ifndef" | "ifeq" | "ifneq" => conditionals.push([self.holds(statement); 2].into()),
                "else" => {
                    if let Some((counts, has_counted)) = conditionals.last_mut() {
                        *counts = !*has_counted && (rest.is_empty() || self.holds(rest));
                        *has_counted |= *counts;
                    }
                }
                "endif" => drop(conditionals.pop()),
                _ if !is_active || statement.is_empty() => {}
                "include" | "-include" | "sinclude" => self.include(rest),
                "export" | "override" => in_rule = self.define(rest),
                _ => in_rule = self.define(statement),
            }
        }
    }

    fn include(&mut self, names: &str) {
        for name in self.split(names) {
            self.includes += 1;
            let is_ours =
                !Path::new(&name).is_absolute() && !SDK_PARTS.iter().any(|part| name.ends_with(part));
            if is_ours && self.includes <= MAX_INCLUDES {
                self.read(&self.folder.join(name));
            }
        }
    }

    fn holds(&self, conditional: &str) -> bool {
        let (keyword, rest) = first_word(conditional);
        if keyword.ends_with("def") {
            return self.has(rest) == (keyword == "ifdef");
        }
        let is_equal = match rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
            Some(pair) => {
                matches!(arguments(pair)[..], [a, b] if self.expand(a).trim() == self.expand(b).trim())
            }
            None => matches!(&self.split(rest)[..], [a, b] if a == b),
        };
        is_equal == (keyword == "ifeq")
    }

    /// Takes an assignment or the head of a rule, and says whether it was a rule.
    fn define(&mut self, statement: &str) -> bool {
        let Some((left, value)) = statement.split_once('=') else {
            self.rules.push((statement.into(), Vec::new()));
            return true;
        };
        let name = self.expand(left.trim_end_matches([':', '+', '?']).trim());
        let old = self.variables.get(&name);
        let value = match left.chars().last() {
            Some(':') => self.expand(value.trim()),
            Some('+') => format!("{} {}", old.map_or("", String::as_str), value.trim()),
            Some('?') if old.is_some() => return false,
            _ => value.trim().into(),
        };
        self.variables.insert(name, value);
        false
    }

    fn expand(&self, text: &str) -> String {
        self.expand_within(text, 0, &mut { MAX_EXPANSION })
    }

    fn expand_within(&self, mut text: &str, depth: usize, budget: &mut usize) -> String {
        *budget = budget.saturating_sub(text.len() + 1);
        let mut result = String::new();
        while let Some((before, rest)) = text.split_once('$').filter(|_| depth < MAX_DEPTH && *budget > 0) {
            result += before;
            let Some(end) = closing(rest) else {
                text = rest;
                continue;
            };
            let inner = self.expand_within(&rest[1..end], depth + 1, budget);
            let value = self.evaluate(&inner, &mut |name| {
                self.variables
                    .get(name)
                    .map_or_else(String::new, |value| self.expand_within(value, depth + 1, budget))
            });
            *budget = budget.saturating_sub(value.len());
            result += &value;
            text = &rest[end + 1..];
        }
        result + text
    }

    /// What `$(inner)` stands for. A function that we do not know gives nothing.
    fn evaluate(&self, inner: &str, look_up: &mut dyn FnMut(&str) -> String) -> String {
        let (function, rest) = first_word(inner);
        let each = |list: &str, change: &dyn Fn(&str) -> String| {
            let words = list.split_whitespace().map(change);
            let fitting = words.scan(0, |size, word| {
                *size += word.len();
                (*size < MAX_EXPANSION).then_some(word)
            });
            fitting.collect::<Vec<_>>().join(" ")
        };
        match (function, &arguments(rest)[..]) {
            ("wildcard", [patterns]) => each(patterns, &|pattern| self.matching_files(pattern).join(" ")),
            ("patsubst", [from, to, list]) => each(list, &|word| substitute(word, from.trim(), to.trim())),
            ("subst", [from, to, list]) if !from.is_empty() => each(list, &|word| word.replacen(from, to, 8)),
            ("addprefix", [prefix, list]) => each(list, &|word| format!("{}{word}", prefix.trim())),
            ("addsuffix", [suffix, list]) => each(list, &|word| format!("{word}{}", suffix.trim())),
            ("basename", [list]) => {
                each(list, &|word| word.rsplit_once('.').map_or(word, |(stem, _)| stem).into())
            }
            ("strip", [list]) => list.trim().into(),
            ("shell", ["pwd"]) => ".".into(),
            _ => match inner.split_once(':').and_then(|(name, change)| Some((name, change.split_once('=')?)))
            {
                Some((name, (from, to))) if from.contains('%') => {
                    each(&look_up(name), &|word| substitute(word, from, to))
                }
                Some((name, (from, to))) => {
                    each(&look_up(name), &|word| substitute(word, &format!("%{from}"), &format!("%{to}")))
                }
                None => look_up(inner),
            },
        }
    }

    fn matching_files(&self, pattern: &str) -> Vec<String> {
        let (folder, pattern) = pattern.split_at(pattern.rfind('/').map_or(0, |slash| slash + 1));
        let entries = fs::read_dir(self.folder.join(folder)).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let matches = |name: &String| name == pattern || stem(name, pattern, '*').is_some();
        let mut names: Vec<_> = names.filter(matches).map(|name| format!("{folder}{name}")).collect();
        names.sort();
        names
    }
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find([' ', '\t', '(']).unwrap_or(text.len()));
    (word, rest.trim())
}

/// Each character with the number of brackets that are open after it.
fn with_depth(text: &str) -> impl Iterator<Item = (usize, char, i32)> {
    text.char_indices().scan(0, |depth, (at, mark)| {
        *depth += i32::from("({".contains(mark)) - i32::from(")}".contains(mark));
        Some((at, mark, *depth))
    })
}

/// Where the bracket that `text` starts with ends.
fn closing(text: &str) -> Option<usize> {
    with_depth(text).find(|&(_, _, depth)| depth <= 0).map(|(at, ..)| at).filter(|&at| at > 0)
}

fn arguments(text: &str) -> Vec<&str> {
    let commas = with_depth(text).filter(|&(_, mark, depth)| mark == ',' && depth == 0).map(|(at, ..)| at);
    commas
        .chain([text.len()])
        .scan(0, |start, end| Some(&text[std::mem::replace(start, end + 1)..end]))
        .collect()
}

/// The part of `word` that the `wildcard` in `pattern` stands for.
fn stem<'a>(word: &'a str, pattern: &str, wildcard: char) -> Option<&'a str> {
    let (prefix, suffix) = pattern.split_once(wildcard)?;
    word.strip_prefix(prefix)?.strip_suffix(suffix)
}

fn substitute(word: &str, from: &str, to: &str) -> String {
    stem(word, from, '%').map_or_else(|| word.into(), |stem| to.replacen('%', stem, 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> (tempfile::TempDir, Makefile) {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [("Makefile", text), ("common.mk", "SIZE ?= 64\n"), ("a.c", ""), ("b.c", "")] {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let makefile = Makefile::in_folder(folder.path()).unwrap();
        (folder, makefile)
    }

    #[test]
    fn variables_mean_what_they_do_to_make() {
        let (_folder, makefile) = read(
            "include common.mk\r\nSRCS = $(wildcard *.c) # all\nOBJS = $(SRCS:.c=.o) \\\n\t$(patsubst %.c,x/%.o,c.c)\n\
             EARLY := $(LATE)\nLATE = 1\nifdef CELL_TOP\n\tinclude $(CELL_TOP)/make.footer\nelse ifeq ($(SIZE), 64)\n\
             \tCFLAGS += -DN=${SIZE}\nelse\nCFLAGS = wrong\nendif\nout: in.c\n\tspu-gcc $(CFLAGS) -o $@ $<\n",
        );
        assert_eq!(makefile.words("OBJS"), ["a.o", "b.o", "x/c.o"]);
        assert!(!makefile.has("EARLY"));
        assert_eq!(makefile.rules().next().unwrap().commands, [["spu-gcc", "-DN=64", "-o", "out", "in.c"]]);
    }

    #[test]
    fn a_makefile_that_never_ends_is_cut_short() {
        let (_folder, makefile) =
            read("include Makefile Makefile\nA = $(A) $(A) $(A) $(A) x\nB := $(A) $(B) $(B)\n$(\n");
        assert!(makefile.words("A").len() + makefile.words("B").len() < 4 * MAX_EXPANSION);
    }
}
