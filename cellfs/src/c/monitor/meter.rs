//! Reads the counters of a program whose cost is counted. The other side is `include/cellfs_counters.c`.
#![allow(unsafe_code)]

use crate::c::cost::{Bill, Cause, Counters, Latencies, Listing, bills};
use crate::c::loader::Instance;
use parking_lot::Mutex;
use spe_sim::service::Caller;
use spe_sim::{HotSpot, Location, Model};
use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char};
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::{ptr, slice};

/// Prices and the total are in these parts of a cycle, since the passes of an unrolled loop share its cycles.
const TICKS: f64 = 240.0;

type TotalFunction = unsafe extern "C" fn() -> *const AtomicU64;
type UnitFunction = unsafe extern "C" fn(slots: *mut *const AtomicU64) -> *const c_char;

/// What each counter of one source file costs.
struct Prices {
    bills: Vec<Bill>,
    /// Each line's function, and its place, whose text is read when it is first needed.
    lines: Vec<(String, Location, OnceLock<Location>)>,
}

/// The prices last worked out, with their listings and model. All SPEs of a run usually want the same.
type Remembered = (Vec<CString>, Model, Arc<[Prices]>);
static LAST: Mutex<Option<Remembered>> = Mutex::new(None);

/// The counters of one SPE's copy of a program. Only one of its coroutines runs at a time.
pub struct Meter {
    total: &'static AtomicU64,
    /// Of each source file.
    slots: Vec<&'static [AtomicU64]>,
    prices: Arc<[Prices]>,
    /// The two above point into this, and never leave the meter.
    _instance: Arc<Instance>,
}

impl Meter {
    /// Sets the prices. `None` if the program has no counters, or the run is not timed.
    pub fn start(instance: &Arc<Instance>, caller: Caller<'_>) -> Option<Self> {
        let model = caller.model().filter(|_| instance.image().variant.counted)?;
        // SAFETY: cellfs_counters.c gives the function this type, and the meter keeps the instance loaded.
        let total = unsafe { &*instance.symbol::<TotalFunction>("cellfs_total_v1")?() };
        let unit = |number: usize| {
            let mut slots = ptr::null();
            // SAFETY: as above. The function gives a string.
            let listing = unsafe {
                CStr::from_ptr(instance.symbol::<UnitFunction>(&format!("cellfs_unit_v1_{number}"))?(
                    &mut slots,
                ))
            };
            Some((listing, slots))
        };
        let (listings, arrays): (Vec<_>, Vec<_>) = (0..).map_while(unit).unzip();
        let prices = prices(&listings, model)?;
        let mut slots = Vec::new();
        for (array, Prices { bills, .. }) in arrays.into_iter().zip(&*prices) {
            // SAFETY: the array has two slots for each counter of the listing that was built with it.
            let array = unsafe { slice::from_raw_parts(array, 2 * bills.len()) };
            for (counter, bill) in bills.iter().enumerate() {
                let (price, count) = Counters::slots(counter);
                array[price].store((bill.values().sum::<f64>() * TICKS).round() as u64, Relaxed);
                array[count].store(0, Relaxed);
            }
            slots.push(array);
        }
        Some(Self { total, slots, prices, _instance: instance.clone() })
    }

    /// Lets the time pass of what has been counted since the last call.
    #[inline]
    pub fn charge(&self, caller: Caller<'_>) {
        caller.spend_counted(self.total.load(Relaxed) as f64 / TICKS);
        self.total.store(0, Relaxed);
    }

    /// Tells the run where the cycles since the last report went.
    pub fn report(&self, caller: Caller<'_>) {
        let mut spots = Vec::new();
        for (slots, Prices { bills, lines }) in self.slots.iter().zip(&*self.prices) {
            let mut by_line: BTreeMap<usize, BTreeMap<Cause, f64>> = BTreeMap::new();
            for (counter, bill) in bills.iter().enumerate() {
                let count = slots[Counters::slots(counter).1].swap(0, Relaxed);
                for (&(line, cause), cycles) in bill.iter().filter(|_| count > 0) {
                    *by_line.entry(line).or_default().entry(cause).or_default() += count as f64 * cycles;
                }
            }
            for (line, causes) in by_line {
                let (function, place, with_text) = &lines[line];
                let location = (place.line > 0)
                    .then(|| with_text.get_or_init(|| place.clone().with_source(Path::new(&place.file))));
                let causes = causes.into_iter().map(|(cause, cycles)| (cause.name(), cycles)).collect();
                spots.push(HotSpot::new(function, location.cloned(), causes));
            }
        }
        caller.reporter().counted(spots);
    }
}

fn prices(listings: &[&CStr], model: &Model) -> Option<Arc<[Prices]>> {
    let last = &mut *LAST.lock();
    if let Some((texts, last_model, prices)) = last
        && last_model == model
        && texts.iter().map(CString::as_c_str).eq(listings.iter().copied())
    {
        return Some(prices.clone());
    }
    let latencies = Latencies::new(|name| model.get(name));
    let price = |text: &&CStr| {
        let listing = Listing::from_text(text.to_bytes())?;
        let bills = bills(&listing, &latencies);
        let line = |(function, file, number)| (function, Location::new(file, number), OnceLock::new());
        Some(Prices { bills, lines: listing.lines.into_iter().map(line).collect() })
    };
    let prices: Arc<[Prices]> = listings.iter().map(price).collect::<Option<_>>()?;
    *last = Some((listings.iter().map(|&text| text.into()).collect(), model.clone(), prices.clone()));
    Some(prices)
}
