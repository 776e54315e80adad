use crate::{cellfs, cellfs_in, output_of, report_of};
use serde_json::{Value, json};
use std::collections::HashMap;

fn keys(object: &Value) -> String {
    object.as_object().unwrap().keys().cloned().collect::<Vec<String>>().join(" ")
}

#[test]
fn the_json_report_keeps_schema_1() {
    let line = "run bandwidth --spes 2 --coroutines 3 --block 4096 --reads 10";
    let (plain, timed) = (report_of(line), report_of(&format!("{line} --timed")));
    assert_eq!(
        keys(&plain),
        "advice backend bytes_moved checked driver findings model_seconds not_checked prediction schema spes wall_seconds"
    );
    assert_eq!(
        keys(&plain["spes"][1]),
        "coroutines_peak direct id local_store_peak misaligned requests shares stack_peak switches via_ppe"
    );
    assert_eq!(
        keys(&timed["prediction"]),
        "at_least bottleneck computation_counted computation_declared even_seconds hot_spots memory_peak memory_share ppe_share"
    );
    assert_eq!(
        [&plain["schema"], &plain["model_seconds"], &plain["findings"]],
        [&json!(1), &Value::Null, &json!([])]
    );
    assert_eq!(plain["bytes_moved"], 2 * 3 * 4096 * 10);
    assert_eq!(plain["spes"][1]["direct"], json!({ "bytes": 3 * 4096 * 10, "transfers": 30 }));
    assert_eq!(plain["spes"][1]["local_store_peak"], 3 * (4096 + 4096), "three stacks and buffers");
    assert_eq!(timed["prediction"]["computation_declared"], false);
}

#[test]
fn a_trace_has_every_transfer_and_no_overlap_on_a_track() {
    for driver in ["--timed", ""] {
        let trace = output_of(&format!("run bandwidth --spes 2 --reads 25 {driver}"), "--trace");
        let trace: Value = serde_json::from_str(&trace).unwrap();
        let slices: Vec<&Value> =
            trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == "X").collect();
        assert_eq!(slices.iter().filter(|slice| slice["name"] == "get #r/data").count(), 100);
        let mut ends = HashMap::new();
        for slice in slices {
            let [start, length] = ["ts", "dur"].map(|field| (slice[field].as_f64().unwrap() * 1e3).round());
            assert!(ends.insert(slice["tid"].as_u64(), start + length).is_none_or(|end| end <= start));
        }
    }
}

#[test]
fn a_long_trace_is_cut_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let ran = cellfs_in(folder.path(), "run bandwidth --timed --spes 1 --block 16 --reads 30000 --html page");
    assert!(ran.stderr.contains("The trace was cut"), "{}", ran.stderr);
    let page = std::fs::read_to_string(folder.path().join("page")).unwrap();
    assert!(page.len() < 5 << 20 && !page.contains("\"cut_at\":null"));
}

#[test]
fn output_can_go_to_a_device() {
    assert!(
        cellfs("run sgemv --size 8 --json /dev/stdout --trace /dev/null")
            .succeeds()
            .contains("\"schema\": 1")
    );
}
