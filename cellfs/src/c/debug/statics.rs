//! The program's static variables, from its table of symbols.

use super::words::Variable;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};

/// In order of address, each with whether it is writable.
#[derive(Default)]
pub(super) struct Statics(Vec<(Variable, bool)>);

impl Statics {
    pub fn new(file: &object::File<'_>) -> Self {
        let variable = |symbol: object::Symbol<'_, '_>| {
            let start = usize::try_from(symbol.address()).ok()?;
            let end = start.checked_add(usize::try_from(symbol.size()).ok().filter(|&size| size > 0)?)?;
            let section = file.section_by_index(symbol.section_index()?).ok()?;
            let is_writable = matches!(section.kind(), SectionKind::Data | SectionKind::UninitializedData);
            let name = Some(source_name(symbol.name().ok()?).into());
            Some((Variable { name, bytes: start..end }, is_writable))
        };
        let symbols = file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Data);
        let mut variables: Vec<_> = symbols.filter_map(variable).collect();
        variables.sort_by_key(|(variable, _)| (variable.bytes.start, variable.bytes.end));
        Self(variables)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What follows a constant may be a string literal, which has no symbol. What follows any other is padding.
    pub fn at(&self, address: usize) -> Option<&Variable> {
        let after = self.0.partition_point(|(variable, _)| variable.bytes.start <= address);
        let (variable, is_writable) = self.0.get(after.checked_sub(1)?)?;
        (address < variable.bytes.end + usize::from(*is_writable)).then_some(variable)
    }
}

/// For a function's static `table`, gcc writes `table.0` and clang `function.table`.
fn source_name(symbol: &str) -> &str {
    let is_name = |part: &&str| !part.starts_with(|c: char| c.is_ascii_digit()) && *part != "lto_priv";
    symbol.rsplit('.').find(is_name).unwrap_or(symbol)
}
