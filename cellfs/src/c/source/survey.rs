//! Looks through a whole source for what would not build for a Cell, or would mean something else there.
//!
//! Only the compiler knows the types. So each place in doubt gets a numbered static assertion, and the
//! ones that fail are the answer.

use super::remark::{Remark, Subject};
use super::tokens::{Edit, Tokens};
use super::types::{Cast, Types};
use crate::Result;
use std::collections::BTreeSet;

/// `CELLFS_LACKS` starts its message with this.
const LACKS: &[u8] = b"\"cellfs_lacks\"";

/// A failed assertion's message has this before its number. The source has it in two pieces, so that a
/// line which the compiler quotes does not count.
const FAILED: &str = "cellfs_place_";

/// What has been found in the sources of one program.
#[derive(Default)]
pub struct Survey {
    remarks: BTreeSet<Remark>,
    /// The library's names that the program itself sees to.
    own_names: BTreeSet<String>,
}

impl Survey {
    /// Adds a source that was preprocessed with `CELLFS_SURVEY`. `diagnose` gives the compiler's errors for a text.
    pub fn add(&mut self, text: &[u8], diagnose: impl FnOnce(Vec<u8>) -> Result<String>) -> Result<()> {
        let tokens = Tokens::new(text);
        let types = Types::new(&tokens);
        let (mut places, mut edits) = (Vec::new(), Vec::new());
        for at in tokens.all() {
            let message = || format!("\"cellfs_\" \"place_{} \"", places.len());
            if tokens.word(at) == LACKS {
                edits.push(tokens.replace(at, message()));
                places.push((at, Subject::Operands));
            } else if let Some(cast) = programs_vector_cast(&types, at) {
                edits.push(assert_same_width(&tokens, at, &cast, &message()));
                places.push((at, Subject::VectorCast));
            } else {
                self.note_name(&types, at);
            }
        }
        if !places.is_empty() {
            let errors = diagnose(tokens.apply(edits))?;
            let numbers =
                errors.split(FAILED).skip(1).filter_map(|rest| rest.split(' ').next()?.parse().ok());
            for &(at, subject) in numbers.filter_map(|number: usize| places.get(number)) {
                let pieces = tokens.expression(at + 1).filter(|_| subject == Subject::Operands);
                let detail: String =
                    pieces.map(|piece| String::from_utf8_lossy(tokens.word(piece))).collect();
                self.remark(&tokens, at, subject, detail.replace('"', ""));
            }
        }
        Ok(())
    }

    fn note_name(&mut self, types: &Types<'_>, at: usize) {
        let tokens = types.tokens;
        let subject = match tokens.word(at) {
            b"spc_remove" | b"checkstack" => Subject::UnlinkedCall,
            b"cellfs_cycles" | b"cellfs_flops" => Subject::CostWithoutHeader,
            b"cormain" => Subject::Parameters,
            _ => return,
        };
        let name = String::from_utf8_lossy(tokens.word(at)).into_owned();
        let has_list = tokens.word(at + 1) == b"(";
        let is_declared = types.starts_type(at.wrapping_sub(1)) || has_list && tokens.parent(at).is_none();
        let is_prototype =
            has_list && matches!(tokens.word(tokens.after(at + 1)), b";" | b"," | b"__attribute__");
        if subject == Subject::Parameters {
            if has_list && is_declared && !is_prototype {
                self.note_cormain(types, at + 1);
            }
        } else if is_declared && (!is_prototype || subject == Subject::CostWithoutHeader) {
            self.own_names.insert(name);
        } else if !is_declared && !matches!(tokens.word_before(at), b"." | b"->") {
            self.remark(tokens, at, subject, name);
        }
    }

    /// Looks at the definition whose parameters are in the bracket at `list`.
    fn note_cormain(&mut self, types: &Types<'_>, list: usize) {
        let tokens = types.tokens;
        let parameters: Vec<_> =
            tokens.items(list).filter(|item| tokens.word(item.end - 1) != b"void").collect();
        if parameters.len() != 3 {
            self.remark(tokens, list, Subject::Parameters, parameters.len().to_string());
        }
        let is_new_name = |&at: &usize| tokens.is_name(at) && !types.starts_type(at);
        let handle = parameters.first().and_then(|first| tokens.outermost(first.clone()).find(is_new_name));
        let body = tokens.outermost(list..tokens.all().end).find(|&at| tokens.word(at) == b"{");
        let Some((handle, body)) = handle.map(|at| tokens.word(at)).zip(body) else { return };
        let is_use = |&at: &usize| {
            let is_discarded = tokens.word_before(at) == b")" && tokens.word(at - 2) == b"void";
            tokens.word(at) == handle && !is_discarded && !matches!(tokens.word_before(at), b"." | b"->")
        };
        if let Some(at) = tokens.inside(body).find(is_use) {
            self.remark(tokens, at, Subject::HandleUsed, String::from_utf8_lossy(handle).into_owned());
        }
    }

    fn remark(&mut self, tokens: &Tokens<'_>, at: usize, subject: Subject, detail: String) {
        let (file, line) = tokens.location(at);
        self.remarks.insert(Remark { file, line, subject, detail });
    }

    /// The remarks, by file and line.
    pub fn finish(self) -> Vec<Remark> {
        self.remarks.into_iter().filter(|remark| !self.own_names.contains(&remark.detail)).collect()
    }
}

/// A cast to a vector that is not one of those in our macros.
fn programs_vector_cast(types: &Types<'_>, open: usize) -> Option<Cast> {
    let is_ours = types.tokens.word(open + 1).starts_with(b"cellfs_");
    types.cast(open).filter(|cast| !is_ours && cast.to.is_vector && cast.to.depth == 0)
}

/// Puts the assertion in the cast's type, which is a place that every context allows.
fn assert_same_width(tokens: &Tokens<'_>, open: usize, cast: &Cast, message: &str) -> Edit {
    let spell = |range| String::from_utf8_lossy(&tokens.spell(range)).into_owned();
    let (to, operand) = (spell(tokens.inside(open)), spell(cast.operand.clone()));
    let assertion = format!("_Static_assert(sizeof(({operand})[0]) == sizeof((*({to} *)0)[0]), {message});");
    tokens.replace(
        open,
        format!("(__attribute__((aligned(16 + 0 * sizeof(struct {{ {assertion} int x; }})))) "),
    )
}
