//! The counters that are built into one source file's object.
//!
//! Each has two 64-bit slots in the file's array: its price, which is set when the program is loaded, and its
//! count. To count is to add to the count, and to add the price to the SPE's total of cycles.

use super::code::{Callee, Function, Line, Operation, Sweep};
use std::path::Path;

pub const TOTAL: &str = "cellfs_total";

/// A call whose cost depends on its arguments, and so goes through a function that counts them.
pub struct WrappedCall {
    pub value: usize,
    /// Of the block that the compiler put it in.
    pub hook: Option<usize>,
    pub callee: &'static str,
    pub wrapper: String,
}

/// A counter of the quadwords that one call passes over.
pub struct SweepCounter {
    pub counter: usize,
    pub sweep: &'static Sweep,
    pub line: Option<Line>,
}

pub struct Counters {
    /// The file's number in its program.
    unit: usize,
    is_our_header: fn(&Path) -> bool,
    count: usize,
    sweeps: Vec<SweepCounter>,
    /// The C functions that the counted code calls.
    functions: String,
}

impl Counters {
    pub fn new(unit: usize, is_our_header: fn(&Path) -> bool) -> Self {
        Self { unit, is_our_header, count: 0, sweeps: Vec::new(), functions: String::new() }
    }

    pub fn array(&self) -> String {
        format!("cellfs_slots_{}", self.unit)
    }

    /// The slots of a counter's price and count.
    pub fn slots(counter: usize) -> (usize, usize) {
        (2 * counter, 2 * counter + 1)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn sweeps(&self) -> &[SweepCounter] {
        &self.sweeps
    }

    /// Simplifies a function that has just been read, and gives its blocks their counters.
    pub fn prepare(&mut self, function: &mut Function) -> Vec<WrappedCall> {
        if function.name.starts_with("cellfs_") {
            function.blocks = vec![Default::default()];
        }
        self.move_lines_out_of_headers(function);
        let mut calls = Vec::new();
        for block in &function.blocks {
            for &value in &block.instructions {
                let instruction = &function.instructions[value];
                if let Operation::Call(Callee::Sweep(sweep)) = instruction.operation {
                    let wrapper = self.wrapper(sweep, instruction.line.clone());
                    calls.push(WrappedCall { value, hook: block.hook, callee: sweep.name, wrapper });
                }
            }
        }
        function.simplify();
        for block in &mut function.blocks {
            block.counter = block.hook.map(|_| self.add());
        }
        calls
    }

    /// The name of a C function that counts one for `counter`.
    pub fn function(&mut self, counter: usize) -> String {
        let (name, array) = (format!("cellfs_count_{}_{counter}", self.unit), self.array());
        self.functions += &format!("void {name}(void) {{ count({array}, {counter}, 1); }}\n");
        name
    }

    /// The C text that defines all this, and holds `listing`. It follows `include/cellfs_counters.c`.
    pub fn definitions(&self, listing: &str) -> String {
        let escape = |byte: u8| match byte {
            b'"' | b'\\' | b'?' | 127.. => format!("\\{byte:03o}"),
            _ => char::from(byte).to_string(),
        };
        let listing: String = listing.bytes().map(escape).collect();
        format!("UNIT({}, {}, \"{listing}\")\n{}", self.unit, self.count, self.functions)
    }

    fn add(&mut self) -> usize {
        self.count += 1;
        self.count - 1
    }

    fn wrapper(&mut self, sweep: &'static Sweep, line: Option<Line>) -> String {
        let (counter, Sweep { name, result, parameters, bytes }) = (self.add(), sweep);
        let arguments: Vec<_> =
            parameters.split(", ").map(|parameter| &parameter[parameter.len() - 1..]).collect();
        let wrapper = format!("cellfs_{name}_{}_{counter}", self.unit);
        let array = self.array();
        self.functions += &format!(
            "{result} {name}({parameters});\n\
             {result} {wrapper}({parameters}) {{ count({array}, {counter}, QUADWORDS({bytes})); return {name}({}); }}\n",
            arguments.join(", ")
        );
        self.sweeps.push(SweepCounter { counter, sweep, line });
        wrapper
    }

    /// Code from one of our headers or the system's is put down to a line of the program's next to it.
    fn move_lines_out_of_headers(&self, function: &mut Function) {
        let is_own = |line: &Line| {
            let path = Path::new(&*line.file);
            !(self.is_our_header)(path) && !path.starts_with("/usr/include") && !path.starts_with("/usr/lib")
        };
        let own_line =
            |function: &Function, value: usize| function.instructions[value].line.clone().filter(is_own);
        let mut last = None;
        for block in 0..function.blocks.len() {
            let values = function.blocks[block].instructions.clone();
            last = values.iter().find_map(|&value| own_line(function, value)).or(last);
            for value in values {
                last = own_line(function, value).or(last);
                function.instructions[value].line.clone_from(&last);
            }
        }
    }
}
