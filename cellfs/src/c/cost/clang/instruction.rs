//! Reads the instructions of LLVM's intermediate language.

use super::types::{Types, in_register, is_type};
use crate::c::cost::brackets::{first_group, integer, last_group, number_after, split};
use crate::c::cost::code::{Access, Builder, Element, Operand, Operation, Type};
use std::collections::HashMap;

/// Reads the instructions of one function. Each method gives `None` for text that it does not know.
pub struct Reader<'a> {
    pub builder: Builder,
    pub types: &'a Types<'a>,
    /// The position of each block but the first, which has no label.
    pub labels: HashMap<&'a str, usize>,
    /// The values that are known to be addresses or offsets.
    pub addresses: Vec<Operand>,
}

/// A call, in its parts.
pub struct Call<'a> {
    pub result: &'a str,
    pub callee: &'a str,
    pub arguments: Vec<&'a str>,
    /// The name of the intrinsic, if this is its marker. The last argument is then the host's result.
    pub intrinsic: Option<&'a str>,
}

impl<'a> Call<'a> {
    /// Reads what follows `call`.
    pub fn parse(text: &'a str) -> Option<Self> {
        let words =
            split(split(text, b',').into_iter().take_while(|part| !part.starts_with('!')).last()?, b' ');
        let (callee, arguments) = words.iter().rev().find_map(|word| last_group(word))?;
        let intrinsic = text
            .split_once(" asm \"/*spu_")
            .and_then(|(_, rest)| rest.split_once("*/"))
            .map(|(name, _)| name);
        let result = split(text, b' ').into_iter().find(|word| is_type(word))?;
        Some(Self { result, callee, arguments: split(arguments, b','), intrinsic })
    }
}

/// The name that an instruction defines, its opcode, and the rest.
pub fn parts(text: &str) -> (Option<&str>, &str, &str) {
    let (name, text) = match text.split_once(" = ").filter(|_| text.starts_with('%')) {
        Some((name, text)) => (Some(name), text),
        None => (None, text),
    };
    let text =
        ["tail ", "musttail ", "notail "].iter().find_map(|mark| text.strip_prefix(mark)).unwrap_or(text);
    let (opcode, rest) = text.split_once(' ').unwrap_or((text, ""));
    (name, opcode.trim_end_matches(','), rest)
}

impl<'a> Reader<'a> {
    pub fn parameter(&mut self, text: &'a str) -> Option<()> {
        let words = split(text, b' ');
        let value = self.builder.value(words.last()?, Some(in_register(type_in(&words)?)));
        if words.contains(&"noalias") {
            self.builder.mark_restrict(value);
        }
        Some(())
    }

    pub fn instruction(&mut self, text: &'a str) -> Option<()> {
        let (name, opcode, rest) = parts(text);
        let mut fields = split(rest, b',');
        fields.retain(|field| !field.starts_with('!') && !field.starts_with("align "));
        let first = split(fields.first().unwrap_or(&""), b' ');
        let of = type_in(&first).map_or(Type::WORD, in_register);
        let access = || Access {
            is_volatile: first.contains(&"volatile"),
            restrict: number_after(rest, "!alias.scope !"),
        };
        let (operation, of, operands) = match opcode {
            "call" => return self.call(name, &Call::parse(rest)?),
            "br" | "switch" | "indirectbr" | "callbr" => return self.branch(opcode, rest, fields[0]),
            "unreachable" | "fence" => return Some(()),
            "alloca" => {
                self.builder.symbol(name?, true);
                return Some(());
            }
            "ret" => (
                Operation::Return,
                of,
                if rest.starts_with("void") { Vec::new() } else { self.operands(&fields)? },
            ),
            "phi" => {
                fields[0] = first.last()?;
                let pair = |field: &&'a str| {
                    let [value, label] = split(first_group(field)?.0, b',')[..] else { return None };
                    Some((self.block_at(label), self.operand(value)?))
                };
                let (sources, operands) = fields.iter().map(pair).collect::<Option<_>>()?;
                (Operation::Phi(sources), of, operands)
            }
            "load" => (Operation::Load(access()), of, self.operands(fields.get(1..2)?)?),
            "store" => (Operation::Store(access()), of, self.operands(&[fields.get(1)?, fields[0]])?),
            "atomicrmw" | "cmpxchg" => (Operation::Store(access()), of, self.operands(fields.get(..2)?)?),
            "va_arg" => (Operation::Load(access()), of, self.operands(&fields[..1])?),
            "getelementptr" => (Operation::Copy, Type::WORD, vec![self.element_address(&fields)?]),
            "select" => (
                Operation::Select,
                in_register(type_in(&split(fields.get(1)?, b' '))?),
                self.operands(&fields)?,
            ),
            "extractelement" => (Operation::Extract, Type::scalar(of.element), self.operands(&fields)?),
            "insertelement" => match self.operands(&fields)?[..] {
                [Operand::Constant, element, Operand::Integer(0)] => (Operation::Copy, of, vec![element]),
                ref operands => (Operation::Insert, of, operands.to_vec()),
            },
            _ if first.contains(&"to") => {
                let (operand, target) = fields[0].rsplit_once(" to ")?;
                let operands = self.operands(&[operand])?;
                match opcode {
                    "inttoptr" => self.addresses.extend(&operands),
                    "ptrtoint" => self.addresses.push(Operand::Value(self.builder.value(name?, None))),
                    _ => {}
                }
                let is_free = opcode == "bitcast" || of.is_vector && fields[0].contains(" x i1>");
                (if is_free { Operation::Copy } else { Operation::Convert }, in_register(target), operands)
            }
            _ => {
                let operands = self.operands(&fields)?;
                let is_condition = opcode.ends_with("cmp") && !of.is_vector;
                (
                    arithmetic(opcode, &first, of, &operands)?,
                    if is_condition { Type::WORD } else { of },
                    operands,
                )
            }
        };
        self.builder.push(name, operation, Some(of), operands);
        Some(())
    }

    fn block_at(&self, label: &str) -> usize {
        self.labels.get(label.trim_start_matches('%')).copied().unwrap_or(0)
    }

    fn branch(&mut self, opcode: &str, text: &str, first: &'a str) -> Option<()> {
        let labels = text.split("label %").skip(1).filter_map(|rest| rest.split([' ', ',', ']']).next());
        self.builder.block().successors = labels.map(|label| self.block_at(label)).collect();
        let (operation, operands) = match opcode {
            "br" if first.starts_with("label ") => return Some(()),
            "br" => (Operation::Branch, self.operands(&[first])?),
            "callbr" => (Operation::Assembly, Vec::new()),
            _ => (Operation::Jump, self.operands(&[first])?),
        };
        self.builder.push(None, operation, Some(Type::WORD), operands);
        Some(())
    }

    fn call(&mut self, name: Option<&str>, call: &Call<'a>) -> Option<()> {
        let of = Some(in_register(call.result));
        if call.arguments.iter().any(|argument| argument.starts_with("metadata ")) {
            return Some(());
        }
        let mut operands = self.operands(&call.arguments)?;
        if let Some(intrinsic) = call.intrinsic {
            operands.pop();
            self.builder.intrinsic(name, intrinsic, of, operands);
        } else if call.callee.starts_with('"') {
            self.builder.push(name, Operation::Assembly, of, operands);
        } else if let Some(builtin) = call.callee.strip_prefix("@llvm.") {
            let operation = match builtin.split('.').next()? {
                "lifetime" | "invariant" | "assume" => return Some(()),
                "smin" | "smax" | "umin" | "umax" | "minnum" | "maxnum" => Operation::MinimumOrMaximum,
                "uadd" | "sadd" | "usub" | "ssub" | "scmp" | "ucmp" | "is" => Operation::Add,
                "umul" | "smul" => Operation::Multiply,
                "fshl" | "fshr" => Operation::Rotate,
                "bitreverse" | "vector" => Operation::Shuffle,
                other => {
                    let renamed =
                        [("ctpop", "popcount"), ("ctlz", "clz"), ("cttz", "ctz"), ("fmuladd", "fma")];
                    let callee = renamed.iter().find(|(from, _)| *from == other).map_or(other, |(_, to)| to);
                    self.builder.call(name, &format!("__builtin_{callee}"), of, operands);
                    return Some(());
                }
            };
            self.builder.push(name, operation, of, operands);
        } else if let Some((_, callee)) = call.callee.split_once('@') {
            // A size is a word, and a call with no prototype goes through a cast.
            self.addresses.extend(operands.get(2).filter(|_| callee.starts_with("mem")));
            self.builder.call(name, callee.split(' ').next()?, of, operands);
        } else {
            operands.push(self.operand(call.callee)?);
            self.builder.call(name, "", of, operands);
        }
        Some(())
    }

    /// Reads the fields of a `getelementptr`.
    fn element_address(&mut self, fields: &[&'a str]) -> Option<Operand> {
        let mut of = type_in(&split(fields.first()?, b' '))?;
        let operands = self.operands(&fields[1..])?;
        let mut address = *operands.first()?;
        for (position, &index) in operands[1..].iter().enumerate() {
            let mut offset = None;
            if position > 0 {
                (of, offset) = self.types.step(
                    of,
                    if let Operand::Integer(index) = index { Some(index as usize) } else { None },
                )?;
            }
            self.addresses.push(index);
            address = match offset {
                Some(offset) => self.builder.offset(address, Operand::Integer(offset as i64), 1),
                None => self.builder.offset(address, index, self.types.size(of)),
            };
        }
        Some(address)
    }

    fn operands(&mut self, fields: &[&'a str]) -> Option<Vec<Operand>> {
        fields.iter().map(|field| self.operand(field)).collect()
    }

    /// The value comes last, after its type and attributes.
    fn operand(&mut self, field: &'a str) -> Option<Operand> {
        let words = split(field, b' ');
        let last = *words.last()?;
        Some(match last.as_bytes()[0] {
            b'%' => self
                .builder
                .known_symbol(last)
                .unwrap_or_else(|| Operand::Value(self.builder.value(last, None))),
            b'@' => self.builder.symbol(last, false),
            b'(' if words.contains(&"getelementptr") => {
                self.element_address(&split(first_group(last)?.0, b','))?
            }
            b'(' | b'<' => {
                // A cast of a constant, or a vector's elements.
                let inside = split(first_group(last)?.0, b',');
                let first = inside.first().filter(|first| inside.iter().all(|other| other == *first));
                let uncast =
                    first.map(|first| first.rsplit_once(" to ").map_or(*first, |(operand, _)| operand));
                uncast.and_then(|operand| self.operand(operand)).unwrap_or(Operand::Constant)
            }
            _ if matches!(last, "null" | "false" | "zeroinitializer") => Operand::Integer(0),
            _ if last == "true" => Operand::Integer(-1),
            _ => integer(last).map_or(Operand::Constant, Operand::Integer),
        })
    }
}

/// The type among `words`. One of a pointer to a function has several words.
fn type_in<'a>(words: &[&'a str]) -> Option<&'a str> {
    let at = words.iter().position(|word| is_type(word))?;
    let is_function = words.get(at + 1).is_some_and(|next| next.starts_with('(') && next.ends_with('*'));
    Some(if is_function { "ptr" } else { words[at] })
}

fn arithmetic(opcode: &str, words: &[&str], of: Type, operands: &[Operand]) -> Option<Operation> {
    let constant = operands.get(1).copied();
    let is_wide = of == Type::scalar(Element::Doubleword);
    Some(match opcode {
        // These are how LLVM keeps a 32-bit index in one of the host's wider registers.
        "and" if is_wide && constant == Some(Operand::Integer(0xffff_ffff)) => Operation::Copy,
        "shl" | "ashr" if is_wide && constant == Some(Operand::Integer(32)) => Operation::Copy,
        "xor" if constant == Some(Operand::Integer(-1)) => Operation::Not,
        "add" | "fadd" => Operation::Add,
        "sub" | "fsub" => Operation::Subtract,
        "mul" | "fmul" => Operation::Multiply,
        "udiv" | "sdiv" | "fdiv" => Operation::Divide,
        "urem" | "srem" | "frem" => Operation::Remainder,
        "fneg" => Operation::Negate,
        "and" => Operation::And,
        "or" => Operation::Or,
        "xor" => Operation::Xor,
        "shl" => Operation::ShiftLeft,
        "lshr" | "ashr" => Operation::ShiftRight,
        "icmp" | "fcmp" => Operation::Compare { is_equality: words.contains(&"eq") || words.contains(&"ne") },
        "shufflevector" => Operation::Shuffle,
        "freeze" | "extractvalue" | "insertvalue" => Operation::Copy,
        _ => return None,
    })
}
