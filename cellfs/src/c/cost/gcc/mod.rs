//! Counting with gcc.
//!
//! `-fsanitize-coverage=trace-pc` puts a call at the start of each block, after the optimisations that any
//! processor gets and before the host's own. A dump of that pass is the code that is costed. Two later dumps
//! lead from each of those calls to its line in the assembly code, which is then replaced by a counter.

mod dump;
mod names;
mod statement;
mod types;
mod words;

use super::brackets::leading_number;
use super::code::Unit;
use super::counters::{Counters, TOTAL};
use dump::HOOK;
use std::collections::HashMap;
use types::Types;

pub const FLAGS: &[&str] = &[
    "-fsanitize-coverage=trace-pc",
    // Loops stay as they are written.
    "-fno-tree-loop-optimize",
    "-fno-tree-vectorize",
    "-fno-unroll-loops",
    "-fno-unroll-all-loops",
    "-fdisable-rtl-loop2_unroll",
    // No call is copied, merged with another, or turned into another.
    "-fno-thread-jumps",
    "-fno-split-paths",
    "-fno-tracer",
    "-fno-crossjumping",
    "-freorder-blocks-algorithm=simple",
    "-fno-reorder-blocks-and-partition",
    "--param=max-goto-duplication-insns=0",
    "-fno-optimize-strlen",
    "-fno-ipa-icf",
    // The host code of an intrinsic makes a function look far larger than it is on an SPU.
    "--param=max-inline-insns-single=1000",
    "--param=builtin-expect-probability=99",
    // The assembly code numbers its instructions, and describes the types.
    "-dpA",
    "-gdwarf-4",
    "-fno-var-tracking",
    "-fno-var-tracking-assignments",
    "-gno-statement-frontiers",
];

/// Each takes `=FILE`. They are in the order that [`count`] wants.
pub const DUMPS: [&str; 3] = [
    "-fdump-tree-sancov1-lineno-vops-alias-blocks-uid",
    "-fdump-tree-optimized-vops",
    "-fdump-rtl-expand-slim",
];

/// Reads the code, and gives it with the assembly code that counts its blocks.
/// With `keeps_hooks` the calls stay too, since the checker uses them.
pub fn count(
    assembly: &str,
    [covered, optimized, expanded]: [&str; 3],
    keeps_hooks: bool,
    counters: &mut Counters,
) -> Result<(Unit, String), String> {
    let types = Types::read(assembly);
    let mut unit = Unit { functions: Vec::new(), beginnings: types.beginnings() };
    let (mut block_counters, mut wrappers) = (HashMap::new(), HashMap::new());
    for (name, text) in dump::functions(covered) {
        let mut function = dump::read_function(name, text, &types)?;
        for call in counters.prepare(&mut function) {
            wrappers.insert((name, call.hook, call.callee), call.wrapper);
        }
        block_counters
            .extend(function.blocks.iter().filter_map(|block| Some(((name, block.hook?), block.counter?))));
        unit.functions.push(function);
    }
    let hooks = hooks_by_instruction(optimized, expanded)?;

    let mut counted = String::with_capacity(assembly.len());
    let (mut function, mut hook) = ("", None);
    for line in assembly.lines() {
        // On PowerPC, a function's code has a label of its own.
        let label = line.strip_suffix(':').map(|label| label.trim_start_matches(".L."));
        if let Some(label) = label.filter(|label| hooks.contains_key(label)) {
            (function, hook) = (label, None);
        }
        match callee_in(line) {
            Some(HOOK) => {
                let found = instruction_number(line).and_then(|number| hooks.get(function)?.get(&number));
                let found =
                    *found.ok_or_else(|| format!("a block of {function} cannot be found in the dump"))?;
                let counter = block_counters.get(&(function, found)).copied();
                counted += &call_counter(line, counter, keeps_hooks, counters);
                hook = Some(found);
            }
            Some(callee) if wrappers.contains_key(&(function, hook, callee)) => {
                counted += &line.replacen(callee, &wrappers[&(function, hook, callee)], 1);
            }
            _ => counted += line,
        }
        counted.push('\n');
    }
    Ok((unit, counted))
}

/// What stands in place of `call`, a call of the hook. That leaves the scratch registers free.
fn call_counter(call: &str, counter: Option<usize>, keeps_hook: bool, counters: &mut Counters) -> String {
    let kept = if keeps_hook { call } else { "" };
    let Some(counter) = counter else { return kept.to_owned() };
    if cfg!(target_arch = "x86_64") {
        let (price, count) = Counters::slots(counter);
        let [price, count] = [price, count].map(|slot| format!("{}+{}(%rip)", counters.array(), 8 * slot));
        format!("\tmovq {price}, %rax\n\taddq %rax, {TOTAL}(%rip)\n\tincq {count}\n{kept}")
    } else {
        // PowerPC wants a spare instruction after each call.
        let spare = if keeps_hook && cfg!(target_arch = "powerpc64") { "\tnop\n" } else { "" };
        format!("{}\n{spare}{kept}", call.replacen(HOOK, &counters.function(counter), 1))
    }
}

fn callee_in(line: &str) -> Option<&str> {
    let mut words = line.split_whitespace();
    words.next().filter(|mnemonic| matches!(*mnemonic, "call" | "bl"))?;
    words.next()?.trim_start_matches('*').split(['@', '(']).next()
}

/// `-dp` writes it in a comment, before the instruction's cost.
fn instruction_number(line: &str) -> Option<usize> {
    line.split_once("[c=")?.0.split_whitespace().last()?.parse().ok()
}

/// For each function, the hook that each numbered instruction calls. gcc numbers them in the order of the
/// last dump of GIMPLE.
fn hooks_by_instruction<'a>(
    optimized: &str,
    expanded: &'a str,
) -> Result<HashMap<&'a str, HashMap<usize, usize>>, String> {
    let optimized: HashMap<_, _> = dump::functions(optimized).collect();
    let pair = |(name, text): (&'a str, &str)| {
        let calls = text.lines().filter(|line| line.contains(HOOK));
        let mut instructions: Vec<_> = calls.filter_map(|line| leading_number(line.trim_start())).collect();
        instructions.sort_unstable();
        let (mut hooks, mut version) = (Vec::new(), None);
        // The block that stands for `longjmp` finding its `setjmp` becomes no code.
        let blocks = optimized.get(name).copied().unwrap_or_default().split("\n\n");
        for line in blocks.filter(|block| !block.contains(".ABNORMAL_DISPATCHER")).flat_map(str::lines) {
            version = dump::version_defined(line).or(version);
            hooks.extend(version.filter(|_| line.contains(HOOK)));
        }
        match hooks.len() == instructions.len() {
            true => Ok((name, instructions.into_iter().zip(hooks).collect())),
            false => Err(format!("the dumps disagree about the blocks of {name}")),
        }
    };
    dump::functions(expanded).map(pair).collect()
}
