//! Seeded random sessions.

use super::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(9),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn no_session_breaks_a_rule(input in vec(any::<u8>(), 0..3000)) {
        crate::server::exercise(&input);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn every_file_device_agrees_with_a_vector(steps in vec((0..5u8, 0..20_000usize, 1..9000usize), 1..40)) {
        for path in ["r/x", "u/x", "U/x", "R/x"] {
            let rig = Rig::new();
            let client = rig.client();
            let mut model: Vec<u8> = (0..10_000).map(|i| (i % 251) as u8).collect();
            client.put(&path.replace('R', "u"), &model);
            let fid = client.open(path, BOTH).unwrap();
            let region = client.region.take().unwrap();
            for (step, &(kind, offset, count)) in steps.iter().enumerate() {
                let data = vec![step as u8 + 1; count];
                match kind {
                    0 => client.write(fid, offset as u64, &data).unwrap(),
                    1 => region.storage().write_at(&data, offset as u64).unwrap(),
                    2 => drop(client.wstat(fid, RawStat { length: offset as u64, ..untouched() }).unwrap()),
                    _ => {
                        let expected = &model[offset.min(model.len())..(offset + count).min(model.len())];
                        prop_assert_eq!(client.read(fid, offset as u64, count as u32).unwrap(), expected);
                    }
                }
                if kind < 2 {
                    model.resize(model.len().max(offset + count), 0);
                    model[offset..offset + count].copy_from_slice(&data);
                } else if kind == 2 {
                    model.resize(offset, 0);
                }
            }
            prop_assert_eq!(client.get(path).unwrap(), model);
        }
    }
}
