use crate::builder;
use cellfs::{Mode, Signal, SpawnOptions, export};

/// The page is also left in the target folder, where `.ci/checks/page` opens it in a browser.
#[test]
fn names_stay_text_in_every_format() {
    const FILE: &str = "#r/<img src=x onerror=document.title='run'><!--\"";
    let machine = builder(2).check(true).trace(true).build().unwrap();
    machine.resize(FILE, 0).unwrap();
    let failure = machine.run(|spe| {
        let named = SpawnOptions::new().name("</script>");
        spe.spawn_with(named, |spe| {
            let (file, block) = (spe.open(FILE, Mode::Write)?, spe.alloc::<u8>(16_384)?);
            spe.cycles(20_000);
            file.write_all_at(&block, 0)
        })?
        .join(spe)?;
        spe.cycles(100_000);
        match spe.id() {
            0 => spe.create("#p/never", Mode::Read)?.read_at(&mut [0u8], 0).map(drop),
            _ => spe.mailboxes().read_signal(Signal::Two).map(drop),
        }
    });
    let failure = failure.unwrap_err();
    let report = failure.report().unwrap();

    let page = export::html(report);
    assert_eq!(
        (page.matches("</script>").count(), page.matches("<img").count(), page.matches("<!--").count()),
        (2, 0, 0)
    );
    std::fs::write(concat!(env!("CARGO_TARGET_TMPDIR"), "/names.html"), page).unwrap();

    let parse = |text: String| serde_json::from_str::<serde_json::Value>(&text).unwrap();
    let finding = &parse(export::json(report))["findings"][0];
    assert!(finding["kind"] == "race" && finding["file"] == FILE && finding["end"] == 16_384, "{finding}");
    let trace = parse(export::chrome_trace(report));
    assert!(
        trace["traceEvents"]
            .as_array()
            .unwrap()
            .iter()
            .any(|event| event["name"] == "coroutine 1 (</script>)")
    );
}
