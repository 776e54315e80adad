//! What a survey of a program's source has found, in a form that a built program can keep.

use serde_json::json;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// An intrinsic on operands that an SPU lacks. The detail is such as `spu_add on bytes`.
    Operands,
    /// A call that the original's header declares and its library lacks. The detail is its name.
    UnlinkedCall,
    /// A call of ours, without the header that makes it harmless on a Cell. The detail is its name.
    CostWithoutHeader,
    /// `cormain` has other than three parameters. The detail is how many.
    Parameters,
    /// `cormain` uses its first parameter. The detail is its name.
    HandleUsed,
    /// A cast between vectors whose elements differ in size.
    VectorCast,
    /// The file is linked in and is no C text, so the survey has passed it over.
    Unread,
}

/// Built programs hold these names, so none ever changes.
const SUBJECTS: [(Subject, &str); 7] = [
    (Subject::Operands, "operands"),
    (Subject::UnlinkedCall, "unlinked-call"),
    (Subject::CostWithoutHeader, "cost-without-header"),
    (Subject::Parameters, "parameters"),
    (Subject::HandleUsed, "handle-used"),
    (Subject::VectorCast, "vector-cast"),
    (Subject::Unread, "unread"),
];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Remark {
    pub file: String,
    pub line: u32,
    pub subject: Subject,
    pub detail: String,
}

impl Remark {
    pub fn encode(remarks: &[Self]) -> Vec<u8> {
        let name = |subject| SUBJECTS.iter().find(|(known, _)| *known == subject).map(|(_, name)| name);
        let rows: Vec<_> =
            remarks.iter().map(|it| json!([it.file, it.line, name(it.subject), it.detail])).collect();
        json!(rows).to_string().into_bytes()
    }

    /// `None` if they are damaged, or have a subject that only a later release knows.
    pub fn decode(bytes: &[u8]) -> Option<Vec<Self>> {
        let rows: Vec<(String, u32, String, String)> = serde_json::from_slice(bytes).ok()?;
        let remark = |(file, line, name, detail): (_, _, String, _)| {
            let &(subject, _) = SUBJECTS.iter().find(|(_, known)| *known == name)?;
            Some(Self { file, line, subject, detail })
        };
        rows.into_iter().map(remark).collect()
    }
}
