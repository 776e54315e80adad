//! A source file as SPU instructions, not yet in order. Built programs hold it, so it is a format of its own.

use serde_json::{Value, json};

macro_rules! numbered {
    ($(#[$about:meta])* $name:ident { $($(#[$meaning:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$about])*
        ///
        /// A listing holds their positions, so new ones go at the end.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $name { $($(#[$meaning])* $variant,)* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                [$($text),*][self as usize]
            }
        }
    };
}

numbered! {
    /// What an instruction is, as far as time goes. Each is named by the model's parameter for its cycles.
    Class {
        /// Passes a value from one block to the next, and takes no time.
        Phi = "",
        /// A call of a front end, which nothing is moved across.
        Barrier = "",
        Simple = "simple-cycles",
        Shift = "shift-cycles",
        Float = "float-cycles",
        Multiply = "multiply-cycles",
        Double = "double-cycles",
        Shuffle = "shuffle-cycles",
        Load = "load-cycles",
        Store = "load-cycles",
        Branch = "branch-cycles",
        /// This and the rest are runs of instructions, and nothing overlaps them.
        Miss = "branch-miss-cycles",
        Call = "call-cycles",
        Divide = "divide-cycles",
        DoubleDivide = "double-divide-cycles",
        Mathematics = "libm-cycles",
        DoubleMathematics = "double-libm-cycles",
        Library = "libc-cycles",
        Copy = "copy-cycles",
        Fill = "fill-cycles",
        Scan = "scan-cycles",
    }
}

numbered! {
    /// What cycles are put down to.
    Cause {
        Arithmetic = "arithmetic",
        ScalarMemory = "scalar memory access",
        VectorMemory = "vector memory access",
        Stalls = "stalls",
        Branches = "branches",
        Division = "division",
        Double = "double precision",
        Calls = "calls",
        Library = "library calls",
    }
}

impl Class {
    /// Whether no instruction is moved across it.
    pub fn stands_alone(self) -> bool {
        self == Self::Barrier || self >= Self::Branch
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Instruction {
    pub class: Class,
    pub cause: Cause,
    /// The position of its line in the listing.
    pub line: usize,
    /// How many of a class that stands alone.
    pub times: f64,
    /// The instructions of the function whose results it needs.
    pub inputs: Vec<usize>,
    /// Those of its block that it must not overtake, since they may touch the same memory.
    pub after: Vec<usize>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    pub counter: Option<usize>,
    /// How many counts after the first it stands for, if it is an unrolled loop.
    pub further_passes: usize,
    /// The blocks whose results may still be under way when it begins.
    pub feeders: Vec<usize>,
    /// A function's instructions are numbered through all its blocks.
    pub instructions: Vec<Instruction>,
}

#[derive(Debug, Default, PartialEq)]
pub struct Listing {
    pub counters: usize,
    /// Each line's function, file and number.
    pub lines: Vec<(String, String, u32)>,
    /// Each is its blocks.
    pub functions: Vec<Vec<Block>>,
}

type StoredInstruction = (usize, usize, usize, f64, Vec<usize>, Vec<usize>);
type StoredBlock = (Option<usize>, usize, Vec<usize>, Vec<StoredInstruction>);
type StoredListing = (usize, Vec<(String, String, u32)>, Vec<Vec<StoredBlock>>);

impl Listing {
    /// JSON, with an array of the fields for each structure.
    pub fn to_text(&self) -> String {
        let instruction = |Instruction { class, cause, line, times, inputs, after }: &Instruction| {
            json!([*class as usize, *cause as usize, line, times, inputs, after])
        };
        let block = |block: &Block| {
            json!([
                block.counter,
                block.further_passes,
                block.feeders,
                Value::from_iter(block.instructions.iter().map(instruction))
            ])
        };
        let functions =
            Value::from_iter(self.functions.iter().map(|blocks| Value::from_iter(blocks.iter().map(block))));
        json!([self.counters, self.lines, functions]).to_string()
    }

    pub fn from_text(text: &[u8]) -> Option<Self> {
        let (counters, lines, functions): StoredListing = serde_json::from_slice(text).ok()?;
        let instruction = |(class, cause, line, times, inputs, after): StoredInstruction| {
            Some(Instruction {
                class: *Class::ALL.get(class)?,
                cause: *Cause::ALL.get(cause)?,
                line,
                times,
                inputs,
                after,
            })
        };
        let block = |(counter, further_passes, feeders, instructions): StoredBlock| {
            Some(Block {
                counter,
                further_passes,
                feeders,
                instructions: instructions.into_iter().map(instruction).collect::<Option<_>>()?,
            })
        };
        let functions = functions.into_iter().map(|blocks| blocks.into_iter().map(block).collect());
        Some(Self { counters, lines, functions: functions.collect::<Option<_>>()? }).filter(Self::is_whole)
    }

    /// Whether each number in it stands for something.
    fn is_whole(&self) -> bool {
        self.functions.iter().all(|blocks| {
            let count: usize = blocks.iter().map(|block| block.instructions.len()).sum();
            let is_whole = |instruction: &Instruction| {
                instruction.line < self.lines.len()
                    && instruction.inputs.iter().chain(&instruction.after).all(|&other| other < count)
            };
            blocks.iter().all(|block| {
                block.counter < Some(self.counters)
                    && block.feeders.iter().all(|&feeder| feeder < blocks.len())
                    && block.instructions.iter().all(is_whole)
            })
        })
    }
}
