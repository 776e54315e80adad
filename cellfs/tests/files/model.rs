//! Random reads, writes and truncations agree with a plain byte vector.

use crate::builder;
use cellfs::{Driver, Mode};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

#[derive(Clone, Debug)]
enum Operation {
    /// `skew` misaligns the buffer.
    Read {
        offset: usize,
        count: usize,
        skew: usize,
    },
    Write {
        offset: usize,
        count: usize,
        skew: usize,
        first: u8,
    },
    Resize(usize),
    Recreate,
}

const LONGEST: usize = 20_000;

/// Mostly aligned, so that whole transfers often are.
fn number(limit: usize) -> impl Strategy<Value = usize> {
    prop_oneof![3 => (0..limit / 16).prop_map(|n| n * 16), 1 => 0..limit, 1 => Just(0)]
}

fn operation() -> impl Strategy<Value = Operation> {
    let place = || (number(140_000), number(LONGEST), number(32));
    prop_oneof![
        8 => place().prop_map(|(offset, count, skew)| Operation::Read { offset, count, skew }),
        8 => (place(), any::<u8>()).prop_map(|((offset, count, skew), first)| Operation::Write { offset, count, skew, first }),
        3 => number(140_000).prop_map(Operation::Resize),
        1 => Just(Operation::Recreate),
    ]
}

fn agrees(device: &str, driver: Driver, operations: &[Operation]) {
    let root = tempfile::tempdir().unwrap();
    let original: Vec<u8> = (0..70_001).map(|n| (n % 253) as u8).collect();
    std::fs::write(root.path().join("file"), &original).unwrap();
    let machine = builder(1).driver(driver).root(root.path()).build().unwrap();
    machine.write("#r/file", &original).unwrap();

    let (path, expected) = (format!("#{device}/file"), std::sync::Mutex::new(original.clone()));
    let run = machine.run(|spe| {
        let (mut file, mut buffer) = (spe.open(&path, Mode::ReadWrite)?, spe.alloc::<u8>(LONGEST + 32)?);
        let mut model = original.clone();
        for operation in operations {
            match *operation {
                Operation::Read { offset, count, skew } => {
                    let read = file.read_at(&mut buffer[skew..][..count], offset as u64)?;
                    assert!(
                        buffer[skew..][..read]
                            == model[offset.min(model.len())..(offset + count).min(model.len())]
                    );
                }
                Operation::Write { offset, count, skew, first } => {
                    let data = &mut buffer[skew..][..count];
                    data.iter_mut().zip(0..).for_each(|(byte, n)| *byte = first ^ (n % 241) as u8);
                    file.write_all_at(data, offset as u64)?;
                    if count > 0 {
                        model.resize(model.len().max(offset + count), 0);
                        model[offset..][..count].copy_from_slice(data);
                    }
                }
                Operation::Resize(size) => {
                    file.resize(size as u64)?;
                    model.resize(size, 0);
                }
                Operation::Recreate => {
                    file = spe.create(&path, Mode::ReadWrite)?;
                    model.clear();
                }
            }
            assert_eq!(file.size()?, model.len() as u64);
        }
        *expected.lock().unwrap() = model;
        Ok(())
    });
    run.unwrap();
    let expected = expected.into_inner().unwrap();
    assert!(machine.read::<u8>(&path).unwrap() == expected);
    let on_host = std::fs::read(root.path().join("file")).unwrap();
    assert!(on_host == if matches!(device, "u" | "U") { expected } else { original });
}

#[test]
fn every_file_device_agrees_with_a_byte_vector() {
    for (seed, device) in (1..).zip(["r", "u", "U", "R"]) {
        let config = Config {
            cases: 24,
            rng_seed: RngSeed::Fixed(seed),
            failure_persistence: None,
            ..Config::default()
        };
        let cases = (any::<bool>(), prop::collection::vec(operation(), 1..30));
        let result = TestRunner::new(config).run(&cases, |(timed, operations)| {
            agrees(device, if timed { Driver::Timed } else { Driver::default() }, &operations);
            Ok(())
        });
        result.unwrap_or_else(|failure| panic!("#{device}: {failure}"));
    }
}
