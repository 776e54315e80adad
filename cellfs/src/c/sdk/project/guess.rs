//! Works out the two sides of a project from its sources, with what hints a Makefile of any style gives.

use super::makefile::{Makefile, Rule};
use super::plan::{Unit, flags_among};
use super::survey::{Side, Source};
use std::path::Path;

/// Each `main` among `sources` that is for a Cell, with the files that it needs.
pub fn programs(folder: &Path, sources: &[Source]) -> Vec<(Side, Unit)> {
    let program = |main: &Source| {
        let parts = main.with_helpers(sources);
        let side =
            parts.iter().find_map(|source| source.side).or_else(|| side_by_name(&main.path, folder))?;
        let mut unit = Unit {
            names: stem(&main.path).map(String::from).into_iter().collect(),
            sources: parts.iter().map(|source| source.path.clone()).collect(),
            flags: Vec::new(),
        };
        let places = main.path.ancestors().skip(1).take_while(|place| place.starts_with(folder));
        places.filter_map(Makefile::in_folder).for_each(|makefile| take_hints(&makefile, side, &mut unit));
        Some((side, unit))
    };
    sources.iter().filter(|source| source.has_main).filter_map(program).collect()
}

/// A program that only prints may use nothing of an SPU's.
fn side_by_name(path: &Path, folder: &Path) -> Option<Side> {
    let name = path.strip_prefix(folder).ok()?.to_string_lossy().to_lowercase();
    name.split(|mark: char| !mark.is_ascii_alphabetic())
        .any(|word| matches!(word, "spu" | "spe"))
        .then_some(Side::Spu)
}

fn stem(path: &(impl AsRef<Path> + ?Sized)) -> Option<&str> {
    path.as_ref().file_stem()?.to_str()
}

/// Follows the rules from the program's source to what is made of it, for its flags and its other names.
fn take_hints(makefile: &Makefile, side: Side, unit: &mut Unit) {
    let rules: Vec<Rule> = makefile.rules().collect();
    let mut words = makefile.words("CFLAGS");
    // Source, object, program and embedded program are at most three steps apart.
    for _ in 0..3 {
        for rule in &rules {
            for command in &rule.commands {
                let is_ours =
                    |word: &String| stem(word).is_some_and(|stem| unit.names.iter().any(|name| name == stem));
                let tool = command.first().map_or("", String::as_str);
                let operands: Vec<&String> =
                    command.iter().skip(1).filter(|word| !word.starts_with('-')).collect();
                let is_generic =
                    rule.targets.iter().chain(&rule.prerequisites).any(|word| word.contains('%'));
                let is_compiler = ["cc", "++", "xlc"].iter().any(|ending| tool.ends_with(ending));
                let mut name = None;
                if tool.ends_with("embedspu") {
                    name = operands
                        .first()
                        .copied()
                        .filter(|_| operands.get(1).is_some_and(|program| is_ours(program)));
                } else if is_compiler
                    && tool.contains("spu") == (side == Side::Spu)
                    && (is_generic || command.iter().any(is_ours))
                {
                    words.extend(command.iter().cloned());
                    name = command.iter().skip_while(|word| *word != "-o").nth(1).filter(|_| !is_generic);
                }
                unit.names.extend(
                    name.and_then(stem)
                        .filter(|name| !unit.names.iter().any(|known| known == name))
                        .map(String::from),
                );
            }
        }
    }
    unit.flags.extend(flags_among(&words, &makefile.folder));
}
