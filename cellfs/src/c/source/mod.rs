//! Reads and rewrites preprocessed C, for what neither a macro nor today's compilers will do.
//!
//! There is no parser here. Each pass knows the few shapes that it looks for, leaves alone whatever
//! else it meets, and keeps every line's number. The compiler still judges the result.

mod literals;
mod names;
mod patterns;
mod pointers;
mod remark;
mod survey;
pub(super) mod tokens;
mod types;

pub(super) use literals::REPAIR_PREFIX;
pub(super) use remark::{Remark, Subject};
pub(super) use survey::Survey;

use tokens::Tokens;
use types::Types;

/// For compiling a repaired text. clang spares macros these warnings, and can no longer tell what was one.
pub(super) const CLANG_FLAGS: &[&str] = &[
    "-Wno-constant-logical-operand",
    "-Wno-parentheses-equality",
    "-Wno-pedantic",
    "-Wno-self-assign",
    "-Wno-shadow",
    "-Wno-tautological-compare",
    "-Wno-unevaluated-expression",
    "-Wno-unused-value",
];

/// With more than this, expanding the macros a second time would be much of the compiler's work. With fewer,
/// the source itself is compiled if it can be, because the compiler's messages then quote it exactly.
const MANY_INTRINSICS: usize = 500;

/// The passes that not every build gets.
#[derive(Clone, Copy, Default)]
pub(super) struct Extras {
    /// Only a failed build shows whether literals in static data need this.
    pub hoist_literals: bool,
    pub round_pointers: bool,
}

/// The text to compile instead of the preprocessed `text`, or `None` if the source will do as it is.
pub(super) fn repair(text: &[u8], extras: Extras) -> Option<Vec<u8>> {
    memchr::memmem::find(text, b"vector_size")?;
    let passes: [Option<Pass>; 5] = [
        Some(narrow_longs),
        Some(literals::brace),
        patterns::has_shuffles(text).then_some(patterns::mark_casts),
        extras.hoist_literals.then_some(literals::hoist),
        extras.round_pointers.then_some(pointers::round_down),
    ];
    let repaired = rewrite(text, &passes.into_iter().flatten().collect::<Vec<_>>());
    let is_kernel =
        || memchr::memmem::find_iter(text, b"__auto_type cellfs_a").nth(MANY_INTRINSICS).is_some();
    repaired.or_else(|| is_kernel().then(|| text.to_vec()))
}

type Pass = fn(&Types<'_>) -> Vec<tokens::Edit>;

/// Each pass sees what the ones before it have made. Most change nothing, and so share one reading.
fn rewrite(text: &[u8], passes: &[Pass]) -> Option<Vec<u8>> {
    let tokens = Tokens::new(text);
    let types = Types::new(&tokens);
    let (index, edits) =
        passes.iter().map(|pass| pass(&types)).enumerate().find(|(_, edits)| !edits.is_empty())?;
    let changed = tokens.apply(edits);
    rewrite(&changed, &passes[index + 1..]).or(Some(changed))
}

/// Gives `vector long` the four elements that it has on an SPU.
fn narrow_longs(types: &Types<'_>) -> Vec<tokens::Edit> {
    let tokens = types.tokens;
    let keywords = tokens.all().filter(|&at| tokens.word(at) == b"__vector_size__");
    let narrow = |keyword| {
        let start = tokens.parent(tokens.parent(keyword)?)?.checked_sub(1)?;
        let words = || tokens.outermost(start..types.specifiers(start).1);
        let mut longs = words().filter(|&at| matches!(tokens.word(at), b"long" | b"double"));
        let only = longs.next().filter(|&at| tokens.word(at) == b"long" && longs.next().is_none())?;
        Some(tokens.replace(only, if words().any(|at| tokens.word(at) == b"int") { "" } else { "int" }))
    };
    keywords.filter_map(narrow).collect()
}

#[cfg(test)]
mod tests {
    use super::{Extras, Survey, repair};

    const SAMPLE: &str = r#"
# 1 "a.c"
        typedef __attribute__((__vector_size__(16))) unsigned char bytes ;
        typedef __attribute__((__vector_size__(16))) unsigned long words , * pointer ;
        enum { ONE } ; union { int w [ 4 ] ; bytes v ; } u = { { 1 } } ;
        static const words table [ ] = { ( words ) ( 1 , 2 ) , ( words ) ( ONE ) , ( words ) { 3 } } ;
        bytes pick ( bytes p ) { return p ; }
        void cormain ( int spe , pointer at ) { words * next = at ; ( void ) spe ; checkstack ( "" ) ;
            for ( int i = 0 ; i < 1 ; i ++ ) * next ++ = at [ i ] + * ( words * ) & u . w [ 1 ] ;
            ( { enum { cellfs_cast_from = 1 } ; __auto_type cellfs_c = + ( pick ( ( bytes ) table [ 0 ] ) ) ;
                _Static_assert ( 1 , "cellfs_lacks" "x" ) ; u . v ; } ) ; }"#;

    /// The passes see a source before the compiler has judged it.
    #[test]
    fn any_damaged_source_is_read_to_its_end_and_keeps_its_lines() {
        let lines = |text: &[u8]| text.iter().filter(|&&byte| byte == b'\n').count();
        let mut random = fastrand::Rng::with_seed(14);
        let mut repaired_count = 0;
        for _ in 0..1500 {
            let mut words: Vec<&str> = SAMPLE.split(' ').filter(|word| !word.is_empty()).collect();
            for _ in 0..random.usize(..12) {
                let (at, other) = (random.usize(..words.len()), random.usize(..words.len()));
                match random.u8(..8) {
                    0 if at > 0 => words.truncate(at),
                    1 => drop(words.drain(..at)),
                    2..5 => words.insert(at, words[other]),
                    _ => words[at] = "",
                }
            }
            let text = words.join(" ").into_bytes();
            if let Some(repaired) = repair(&text, Extras { hoist_literals: true, round_pointers: true }) {
                assert_eq!(lines(&repaired), lines(&text));
                repaired_count += 1;
            }
            Survey::default().add(&text, |_| Ok("cellfs_place_0 cellfs_place_1 ".into())).unwrap();
        }
        assert!(repaired_count > 300);
    }
}
