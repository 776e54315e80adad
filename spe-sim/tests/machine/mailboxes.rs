use crate::{assert_says, every_config, run};
use spe_sim::{Outbox, Signal, SignalMode, Simulator};

#[test]
fn the_fifth_word_overwrites_the_fourth() {
    for config in every_config(1) {
        let simulator = Simulator::new(config).unwrap().with_ppe(|ppe| {
            (1..=5).try_for_each(|word| ppe.write_mailbox(0, word))?;
            assert_eq!(ppe.mailbox_room(0)?, 0);
            ppe.signal(0, Signal::One, 1)?;
            while !ppe.has_mail(0, Outbox::Plain)? {}
            let echoed: Vec<u32> = (0..4).map(|_| ppe.read_mailbox(0, Outbox::Plain).unwrap()).collect();
            assert_eq!((echoed, ppe.read_mailbox(0, Outbox::Interrupting)?), (vec![1, 2, 3, 5], 99));
            assert_says(ppe.write_mailbox(1, 0), &["no SPE 1"]);
            Ok(())
        });
        let echo = |spe: &spe_sim::Spe<'_>| {
            let mail = spe.mailboxes();
            mail.read_signal(Signal::One)?;
            mail.write(Outbox::Interrupting, 99)?;
            (0..mail.count()?).try_for_each(|_| mail.write(Outbox::Plain, mail.read()?))
        };
        simulator.run(echo).unwrap();
    }
}

#[test]
fn signals_combine_or_overwrite_and_a_read_clears() {
    for mut config in every_config(1) {
        config.signal_modes = [SignalMode::Or, SignalMode::Overwrite];
        run(config, |spe| {
            let mail = spe.mailboxes();
            for (signal, expected) in [(Signal::One, 0b11), (Signal::Two, 0b10)] {
                mail.signal(0, signal, 0b01)?;
                mail.signal(0, signal, 0b10)?;
                assert_eq!((mail.read_signal(signal)?, mail.has_signal(signal)?), (expected, false));
            }
            Ok(())
        })
        .unwrap();
    }
}

#[test]
fn a_token_goes_round_sixteen_spes_with_no_false_deadlock() {
    for config in every_config(16) {
        run(config, |spe| {
            let mail = spe.mailboxes();
            for lap in 0..20 {
                let hops = (lap * 16 + spe.id()) as u32;
                assert!(hops == 0 || mail.read_signal(Signal::One)? == hops);
                mail.signal((spe.id() + 1) % 16, Signal::One, hops + 1)?;
            }
            Ok(())
        })
        .unwrap();
    }
}

#[test]
fn a_deadlock_lists_who_waits_for_what() {
    for config in every_config(3) {
        let result = run(config, |spe| match spe.id() {
            0 => (0..2).try_for_each(|word| spe.mailboxes().write(Outbox::Plain, word)),
            1 => spe.spawn(|spe| spe.mailboxes().read())?.join(spe).map(drop),
            _ => Ok(()),
        });
        let text = result.unwrap_err().to_string();
        let (excerpts, statements): (Vec<_>, Vec<_>) =
            text.lines().partition(|line| line.starts_with("    "));
        assert_eq!(excerpts.iter().filter(|line| line.contains(file!())).count(), 3, "{text}");
        assert_eq!(
            statements.join("\n"),
            "deadlock: every coroutine waits, and nobody is left to wake one\n  \
             SPE 0, coroutine 0 waits to write the full outbound mailbox of SPE 0; the PPE runs no program\n  \
             SPE 1, coroutine 0 waits to join SPE 1, coroutine 1\n  \
             SPE 1, coroutine 1 waits to read the inbound mailbox of SPE 1; the PPE runs no program"
        );
    }
}

#[test]
fn a_deadlock_names_the_register_and_who_has_ended() {
    for config in every_config(3) {
        let simulator = Simulator::new(config)
            .unwrap()
            .with_ppe(|ppe| ppe.read_mailbox(2, Outbox::Interrupting).map(drop));
        let result = simulator.run(|spe| {
            if spe.id() == 0 { spe.mailboxes().read_signal(Signal::Two).map(drop) } else { Ok(()) }
        });
        assert_says(
            result,
            &[
                "signal register 2 of SPE 0; SPEs 1 and 2 have already ended",
                "the interrupting mailbox of SPE 2; SPE 2 has already ended",
            ],
        );
    }
}
