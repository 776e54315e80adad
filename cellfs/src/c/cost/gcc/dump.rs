//! Reads the functions and blocks in gcc's dump of its coverage pass.

use super::statement::Reader;
use super::types::Types;
use crate::c::cost::brackets::{first_group, last_group, leading_number, number_after, split};
use crate::c::cost::code::{Function, Line};
use std::collections::HashMap;

/// What gcc calls at the start of each block that is not empty.
pub const HOOK: &str = "__sanitizer_cov_trace_pc";

/// The most that gcc gives, in percent, to a way that `__builtin_expect` or a call of `exit` speaks against.
const UNLIKELY: f64 = 1.5;

/// The text of each function in a dump, with its name in the assembly code.
pub fn functions(dump: &str) -> impl Iterator<Item = (&str, &str)> {
    dump.split("\n;; Function ").skip(1).filter_map(|text| {
        let name = text.split_once(" (")?.1.split_once(',')?.0;
        Some((name.trim_start_matches('*'), text))
    })
}

/// Each call of the hook changes memory, as far as gcc knows, and so defines a version of it. The number of
/// that version names the call in every later dump.
pub fn version_defined(line: &str) -> Option<usize> {
    line.contains(" = VDEF <").then(|| number_after(line, "# .MEM_"))?
}

pub fn read_function(name: &str, text: &str, types: &Types) -> Result<Function, String> {
    let (head, body) = text.split_once("\n{\n").ok_or_else(|| format!("{name} has no body"))?;
    let mut reader = Reader::new(types);
    let parameters = head.lines().last().and_then(last_group).map_or("", |(_, parameters)| parameters);
    split(parameters, b',').into_iter().for_each(|parameter| reader.declare(parameter));

    let (mut positions, mut version, mut lists_successors) = (HashMap::new(), None, false);
    for original in body.lines().take_while(|&line| line != "}") {
        if let Some(comment) = original.strip_prefix(";;").map(str::trim) {
            if let Some(number) = number_after(comment, "basic block ") {
                positions.insert(number, positions.len());
                reader.builder.start_block();
            }
            let listed = comment.strip_prefix("succ:");
            lists_successors = listed.is_some() || lists_successors && leading_number(comment).is_some();
            let successor = leading_number(listed.unwrap_or(comment).trim()).filter(|_| lists_successors);
            reader.builder.block().successors.extend(successor);
            continue;
        }
        let (text, line) = without_locations(original.trim());
        if positions.is_empty() {
            reader.declare(&text);
            continue;
        }
        reader.builder.line = line.or(reader.builder.line.take());
        version = version_defined(&text).or(version);
        if text.starts_with("__builtin_") && text.contains(HOOK) {
            reader.builder.block().hook = version;
        } else {
            read_line(&mut reader, &text)
                .ok_or_else(|| format!("`{}` in {name} is not understood", original.trim()))?;
        }
    }
    reader.builder.finish(name, |number| positions.get(&number).copied())
}

fn read_line(reader: &mut Reader<'_>, text: &str) -> Option<()> {
    if let Some((name, operands)) =
        text.strip_prefix("__asm__(\"/*spu_").and_then(|rest| rest.split_once("*/\" : "))
    {
        return reader.intrinsic(name, &tidy(operands.strip_suffix(");")?));
    }
    if let Some(target) = text.strip_prefix("goto <bb ") {
        let percent =
            text.rsplit_once('[').and_then(|(_, rest)| rest.strip_suffix("%]")?.parse::<f64>().ok());
        if percent.is_some_and(|percent| percent < UNLIKELY) {
            reader.builder.block().unlikely = leading_number(target);
        }
        return Some(());
    }
    let text = tidy(&without_strings(text));
    if let Some(comment) = text.strip_prefix("# ") {
        return match comment.split_once(" = PHI ") {
            Some((name, choices)) if !name.starts_with(".MEM") => reader.phi(name, first_group(choices)?.0),
            _ => Some(()),
        };
    }
    let is_label = text.ends_with(':') || text.starts_with('<') && !text.contains(" = ");
    if is_label || matches!(&*text, "" | "else" | "GIMPLE_NOP") || text.starts_with("//") {
        Some(())
    } else if text.starts_with("__asm__") {
        reader.assembly(text.trim_end_matches(");"))
    } else {
        // A call can have remarks after its semicolon.
        reader.statement(text.split(';').next()?)
    }
}

/// Closes the gaps inside operands, so that spaces only separate them.
fn tidy(text: &str) -> String {
    let gaps = [
        ("MEM <", "MEM<"),
        ("> [(", ">[("),
        ("_EXPR <", "_EXPR<"),
        ("_REF <", "_REF<"),
        ("__complex__ (", "__complex__("),
    ];
    gaps.iter().fold(
        text.to_owned(),
        |text, (gap, closed)| if text.contains(gap) { text.replace(gap, closed) } else { text },
    )
}

/// Puts the name of a constant in place of each string.
fn without_strings(text: &str) -> String {
    let (mut plain, mut characters) = (String::new(), text.chars());
    while let Some(c) = characters.next() {
        if c != '"' {
            plain.push(c);
            continue;
        }
        plain.push_str(".string");
        while let Some(c) = characters.next().filter(|&c| c != '"') {
            if c == '\\' {
                characters.next();
            }
        }
    }
    plain
}

/// Takes out each `[file:line:column] `, and gives the first.
fn without_locations(text: &str) -> (String, Option<Line>) {
    let (mut plain, mut first) = (String::new(), None);
    for piece in text.split_inclusive("] ") {
        plain.push_str(piece);
        let Some((start, line)) = plain.strip_suffix("] ").and_then(location_at_end) else { continue };
        first = first.or(line);
        plain.truncate(start);
    }
    (plain, first)
}

/// Where the location that ends `text` starts, and its line if it has one.
fn location_at_end(text: &str) -> Option<(usize, Option<Line>)> {
    let (before, column) = text.rsplit_once(':')?;
    column.split(" discrim ").next()?.parse::<u32>().ok()?;
    if let Some(start) = before.strip_suffix("[0") {
        return Some((start.len(), None));
    }
    let (before, number) = before.rsplit_once(':')?;
    // The file's name may have brackets of its own.
    let mut depth = 1;
    let start = before.rfind(|c| {
        depth += i32::from(c == ']') - i32::from(c == '[');
        depth == 0
    })?;
    let line = Line { file: before[start + 1..].into(), number: number.parse().ok()? };
    Some((start, Some(line).filter(|line| line.number > 0)))
}
