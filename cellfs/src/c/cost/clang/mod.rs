//! Counting with clang.
//!
//! It compiles in two steps. The first optimises as for any processor, and writes LLVM's intermediate language:
//! that is the code that is costed. The counters are written into it, and the second step compiles it for the
//! host, with whatever the checker adds.

mod counting;
mod instruction;
mod metadata;
mod pipelining;
mod types;
mod widths;

use super::brackets::{first_group, split};
use super::code::{Builder, Function, Unit};
use super::counters::Counters;
use counting::Writer;
use instruction::{Call, Reader, parts};
use metadata::Metadata;
use std::collections::HashMap;
use types::Types;

/// For the first step.
pub const FLAGS: &[&str] = &[
    "-emit-llvm",
    // Loops stay as they are written.
    "-fno-vectorize",
    "-fno-slp-vectorize",
    "-fno-unroll-loops",
    "-fno-sanitize=thread",
    "-fno-sanitize-coverage=trace-pc",
    // The host code of an intrinsic makes a function look far larger than it is on an SPU.
    "-mllvm",
    "-inlinehint-threshold=5000",
    "-g",
];

/// What a function promises of its use of memory, which stops being true once it counts.
const PROMISES: [&str; 8] = [
    "readnone",
    "readonly",
    "writeonly",
    "argmemonly",
    "inaccessiblememonly",
    "inaccessiblemem_or_argmemonly",
    "speculatable",
    "memory",
];

/// A function as it was read, and which of the module's lines its parts are on.
struct Reading {
    function: Function,
    /// For each block, the first line that is no phi.
    starts: Vec<usize>,
    /// For each value that a call gives, its line.
    calls: HashMap<usize, usize>,
}

/// Reads the code, and gives it with the module that counts its blocks.
pub fn count(module: &str, is_checked: bool, counters: &mut Counters) -> Result<(Unit, String), String> {
    let (types, metadata) = (Types::read(module), Metadata::read(module));
    let (originals, notes) = joined_lines(module);
    let mut lines: Vec<_> = originals.iter().map(|line| for_the_host(line, is_checked)).collect();
    let mut unit = Unit { functions: Vec::new(), beginnings: metadata.beginnings() };
    let mut writer = Writer {
        has_plain_pointers: !module.contains("i8*") && module.contains("ptr %"),
        array: counters.array(),
        names: 0,
    };
    let mut declarations = writer.declarations();
    for first in (0..originals.len()).filter(|&line| originals[line].starts_with("define ")) {
        let Reading { mut function, starts, calls } = read_function(&originals, first, &types, &metadata)?;
        for call in counters.prepare(&mut function) {
            let (line, callee) = (&mut lines[calls[&call.value]], format!("@{}(", call.callee));
            // It may be the program's own, or clang's built-in one.
            let declaration =
                originals.iter().find(|line| line.starts_with("declare ") && line.contains(&callee));
            if let Some(declaration) = declaration.filter(|_| line.contains(&callee)) {
                let words: Vec<_> =
                    split(declaration, b' ').into_iter().filter(|word| !word.starts_with('!')).collect();
                declarations += &(words.join(" ").replace(&callee, &format!("@{}(", call.wrapper)) + "\n");
                *line = line.replacen(&callee, &format!("@{}(", call.wrapper), 1);
            }
        }
        for (text, start) in writer.for_blocks(&function).into_iter().zip(starts) {
            lines[start].insert_str(0, &text);
        }
        unit.functions.push(function);
    }
    // The checker finds local variables by the notes.
    let text: String = notes.into_iter().zip(lines).map(|(notes, line)| notes + &line + "\n").collect();
    Ok((unit, text + &declarations))
}

/// The lines, with each `switch` on one, and apart from them the notes for a debugger that stand before each.
fn joined_lines(module: &str) -> (Vec<String>, Vec<String>) {
    let (mut lines, mut notes, mut pending) = (Vec::<String>::new(), Vec::new(), String::new());
    for line in module.lines() {
        match lines.last_mut().filter(|_| line.starts_with("    ") || line.starts_with("  ]")) {
            _ if line.trim_start().starts_with("#dbg_") => pending += &format!("{line}\n"),
            Some(last) => *last += line,
            None => {
                lines.push(line.to_owned());
                notes.push(std::mem::take(&mut pending));
            }
        }
    }
    (lines, notes)
}

/// Undoes in one line what was only for the first step.
fn for_the_host(line: &str, is_checked: bool) -> String {
    if let Some((head, attributes)) = line.split_once("= { ").filter(|_| line.starts_with("attributes #")) {
        let is_kept = |word: &&str| !PROMISES.contains(&word.split('(').next().unwrap_or(word));
        let kept: Vec<_> =
            split(attributes.trim_end_matches('}'), b' ').into_iter().filter(is_kept).collect();
        return format!(
            "{head}= {{ nounwind {}{} }}",
            if is_checked { "sanitize_thread " } else { "" },
            kept.join(" ")
        );
    }
    if line.contains(" asm \"/*spu_")
        && let (Some(name), _, rest) = parts(line.trim_start())
        && let Some(Call { result, arguments, .. }) = Call::parse(rest)
        && let Some(computed) = arguments.last()
    {
        return format!("  {name} = bitcast {computed} to {result}");
    }
    if line.starts_with('!') {
        line.replace("\"llvm.loop.unroll.disable\"", "\"cellfs.as.written\"")
    } else {
        line.to_owned()
    }
}

fn read_function<'a>(
    lines: &'a [String],
    first: usize,
    types: &'a Types<'a>,
    metadata: &Metadata<'_>,
) -> Result<Reading, String> {
    let heading = lines[first].split_once('@').and_then(|(_, rest)| Some(rest.split_at(rest.find('(')?)));
    let (name, parameters) = heading.ok_or_else(|| format!("`{}` is not understood", lines[first]))?;
    let not_understood = |text: &str| format!("`{text}` in {name} is not understood");
    let body = || lines.iter().enumerate().skip(first + 1).take_while(|(_, line)| *line != "}");
    let label = |line: &'a str| {
        line.split_once(':').filter(|_| !line.starts_with([' ', ';'])).map(|(label, _)| label)
    };

    // Only the first block may lack a label.
    let unlabelled = usize::from(body().next().is_none_or(|(_, line)| label(line).is_none()));
    let labels = body().filter_map(|(_, line)| label(line)).zip(unlabelled..).collect();
    let mut reader = Reader { builder: Builder::default(), types, labels, addresses: Vec::new() };
    for parameter in split(first_group(parameters).ok_or_else(|| not_understood(parameters))?.0, b',') {
        reader.parameter(parameter);
    }
    let (mut starts, mut calls) = (Vec::new(), HashMap::new());
    for (number, line) in body() {
        let text = line.trim_start();
        if label(line).is_some() {
            reader.builder.start_block();
            continue;
        }
        if text.is_empty() || text.starts_with(';') || text.contains(" @llvm.dbg.") {
            continue;
        }
        reader.builder.line = metadata.line_of(text);
        reader.instruction(text).ok_or_else(|| not_understood(text))?;
        let (block, opcode) = (reader.builder.block(), parts(text).1);
        if block.hook.is_none() && opcode != "phi" {
            block.hook = Some(starts.len());
            starts.push(number);
        }
        match opcode {
            "br" => {
                block.unlikely =
                    metadata.unlikely_target(text).and_then(|target| block.successors.get(target).copied())
            }
            "call" => calls.extend(
                block.instructions.last().map(|&value| (value, *calls.get(&value).unwrap_or(&number))),
            ),
            _ => {}
        }
    }
    let mut function = reader.builder.finish(name.trim_matches('"'), Some)?;
    widths::narrow(&mut function, &reader.addresses);
    pipelining::restore(&mut function);
    Ok(Reading { function, starts, calls })
}
