//! What `--portable` says of a C program. The rules for files, which Rust programs share, are in the client.

use super::formats::Flaw;
use crate::FindingKind;
use crate::c::source::{Remark, Subject};
use crate::client::original::{REMOVAL_CURE, fault};
use spe_sim::Location;
use spe_sim::service::{CallSite, Caller, Fault};

/// Stands for what the original gives `cormain` first: an address on the PPE, which differs for each SPE.
pub(super) fn handle(spe: usize) -> u64 {
    0x1001_8008 + 0x2d8 * spe as u64
}

/// Reports what the survey of the program's source has found, or that there was none.
pub(super) fn report_source(caller: Caller<'_>, remarks: Option<&[Remark]>, rounds_pointers: bool) {
    let reporter = caller.reporter();
    if !rounds_pointers {
        reporter.not_checked("vector pointers, which takes compiling the program's sources for --portable");
    }
    let Some(remarks) = remarks else {
        return reporter.not_checked("whether the source would build for a Cell, because it is not at hand");
    };
    for Remark { file, line, subject, detail } in remarks {
        let location = Location::new(file, *line).with_source(file.as_ref());
        let advise = |text: &str| reporter.advise(format!("{location}: {text}"), CallSite::default());
        let report = |problem: String, cure: &str| {
            reporter.report(Fault::new(FindingKind::Portability, problem, cure).at(location.clone()));
        };
        match subject {
            Subject::Operands => {
                report(
                    format!("an SPU has no {detail}, so this would not compile for a Cell"),
                    &operands_cure(detail),
                );
            }
            Subject::UnlinkedCall => report(
                format!(
                    "the original CellFS declares {detail} but has no such function, so this would not link"
                ),
                if detail == "checkstack" {
                    "put the call under #ifdef CELLFS_EMULATOR"
                } else {
                    REMOVAL_CURE
                },
            ),
            Subject::Parameters => report(
                format!(
                    "the original libspu.h gives cormain three parameters, so one with {detail} would not compile"
                ),
                "define it as void cormain(u64 handle, u64 arg, u64 env)",
            ),
            Subject::HandleUsed => advise(&format!(
                "`{detail}` is an opaque handle under the original CellFS, and so under --portable; the SPE's \
                 index is the low half of cormain's third argument"
            )),
            Subject::CostWithoutHeader => advise(&format!(
                "{detail} is not in the original CellFS; include cellfs_cost.h, and copy it along with the program"
            )),
            Subject::Unread => {
                reporter.not_checked(&format!(
                    "whether {file} would build for a Cell, because it is no C source"
                ));
            }
            Subject::VectorCast => advise(
                "this cast between vectors of different element sizes shows this computer's byte order, and a \
                 Cell is big-endian; check that the result does not depend on that, or use spu_shuffle",
            ),
        }
    }
}

fn operands_cure(operands: &str) -> String {
    let name = operands.split(' ').next().unwrap_or_default();
    match operands {
        _ if operands.contains("scalar") => format!("give {name} a vector, made with spu_splats"),
        "spu_nmadd on float" => "use spu_madd, and flip the signs with spu_xor".into(),
        _ if operands.ends_with("bytes") => format!("use {name} on halfwords, and mask or shuffle the bytes"),
        _ if name.starts_with("spu_cmp") => format!("use {name} on words, and combine the two halves"),
        _ if matches!(name, "spu_add" | "spu_sub") => {
            format!("use {name}x on words, with spu_genc or spu_genb")
        }
        _ => format!("use {name} on words, or shift the whole quadword"),
    }
}

pub(super) fn report_format(caller: Caller<'_>, flaws: &[Flaw]) {
    let unknown =
        flaws.iter().filter_map(|flaw| if let Flaw::Unknown(text) = flaw { Some(&**text) } else { None });
    let unknown = unknown.collect::<Vec<_>>().join(", ");
    let report = |deed: String, cure| caller.reporter().report(fault(caller, deed, cure));
    if !unknown.is_empty() {
        report(
            format!("gives spc_log {unknown}, which the original CellFS does not know and would misprint"),
            "use only %d, %x, %p, %f, %s, %ld and %lx, with no flags or widths",
        );
    }
    for flaw in flaws {
        match flaw {
            Flaw::Unknown(_) => {}
            Flaw::ValueAfterString => report(
                "gives spc_log a value after a %s, which the original CellFS would garble".into(),
                "put the string last, or print it with a call of its own",
            ),
            Flaw::TooLong(size) => report(
                format!(
                    "gives spc_log a format and values of {size} bytes, and the original CellFS has 128 for both"
                ),
                "print it in several calls",
            ),
        }
    }
}

pub(super) fn advise_of_misaligned_pointer(caller: Caller<'_>, site: CallSite) {
    let advice = "this vector pointer is not aligned to 16 bytes; an SPU ignores its low four bits, as this run \
                  did, so unless that is meant, align the data with __attribute__((aligned(16)))";
    caller.reporter().advise(advice, site);
}
