//! The numbered notes at the end of an LLVM module: lines of source, and how likely branches are.

use crate::c::cost::brackets::{leading_number, number_after, split};
use crate::c::cost::code::Line;
use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

/// A branch goes one way at least this many times as often as the other, if the program expects so.
const LOPSIDED: u64 = 100;

pub struct Metadata<'a> {
    nodes: HashMap<usize, &'a str>,
    files: HashMap<usize, Rc<str>>,
}

impl<'a> Metadata<'a> {
    pub fn read(module: &'a str) -> Self {
        let node =
            |line: &'a str| Some((leading_number(line.strip_prefix('!')?)?, line.split_once(" = ")?.1));
        let nodes: HashMap<_, _> = module.lines().filter_map(node).collect();
        let folder_of = |node: &str| quoted_after(node.split_once("\", ")?.1, "directory: ");
        let unit = nodes.values().find(|node| node.contains("!DICompileUnit("));
        let working_folder = unit.and_then(|unit| folder_of(nodes.get(&number_after(unit, "file: !")?)?));
        // clang splits a whole path where it parts from the working folder's.
        let file = |(&number, node): (&usize, &&str)| {
            let name = quoted_after(node, "!DIFile(filename: ")?;
            let folder = folder_of(node).filter(|folder| Some(folder) != working_folder.as_ref());
            Some((number, Path::new(&folder.unwrap_or_default()).join(name).to_string_lossy().into()))
        };
        Self { files: nodes.iter().filter_map(file).collect(), nodes }
    }

    pub fn line_of(&self, instruction: &str) -> Option<Line> {
        let location = self.node_after(instruction, "!dbg !")?;
        let number = number_after(location, "line: ").filter(|&number| number > 0)?;
        self.line_in(self.node_after(location, "scope: !")?, number)
    }

    /// Where each function is defined.
    pub fn beginnings(&self) -> Vec<(Line, String)> {
        let beginning = |node: &&str| {
            let name = quoted_after(node, "distinct !DISubprogram(name: ")?;
            Some((self.line_in(node, number_after(node, " line: ")?)?, name))
        };
        self.nodes.values().filter_map(beginning).collect()
    }

    /// Which of a branch's two targets is seldom taken.
    pub fn unlikely_target(&self, branch: &str) -> Option<usize> {
        let node = self.node_after(branch, "!prof !")?.strip_prefix("!{")?.trim_end_matches('}');
        let weights =
            split(node, b',').into_iter().filter_map(|field| field.strip_prefix("i32 ")?.parse::<u64>().ok());
        let [first, second] = weights.collect::<Vec<_>>()[..] else { return None };
        (first.max(second) >= LOPSIDED * first.min(second)).then_some(usize::from(second < first))
    }

    fn node_after(&self, text: &str, label: &str) -> Option<&'a str> {
        self.nodes.get(&number_after(text, label)?).copied()
    }

    fn line_in(&self, scope: &str, number: usize) -> Option<Line> {
        Some(Line { file: self.files.get(&number_after(scope, "file: !")?)?.clone(), number: number as u32 })
    }
}

/// LLVM writes unusual bytes in a string as a backslash and two hexadecimal digits.
fn quoted_after(text: &str, label: &str) -> Option<String> {
    let mut rest = text.strip_prefix(label)?.split('"').nth(1)?.as_bytes();
    let mut bytes = Vec::new();
    while let Some((&byte, after)) = rest.split_first() {
        let escaped =
            after.get(..2).and_then(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
        let (byte, skipped) = match (byte, escaped) {
            (b'\\', Some(escaped)) => (escaped, 2),
            (b'\\', None) => (byte, 1),
            _ => (byte, 0),
        };
        bytes.push(byte);
        rest = after.get(skipped..)?;
    }
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
