//! A coroutine on a Cortex-M3, with no operating system and no allocator. It averages samples, and
//! survives a "deep sleep" in which its stack loses its contents.
#![no_std]
#![no_main]

use cor_backends::backend::Bare;
use cor_backends::{Coroutine, Resumed, Yielder};
use core::mem::MaybeUninit;
use cortex_m_semihosting::{debug, hprintln};

const STACK_SIZE: usize = 1024;
static mut STACK: [MaybeUninit<u8>; STACK_SIZE] = [MaybeUninit::uninit(); STACK_SIZE];

/// Answers each sample with the mean so far, and a 0 with the number of samples.
fn average(yielder: &Yielder<u32, u32, Bare>, mut sample: u32) -> u32 {
    let (mut sum, mut count) = (0, 0);
    while sample != 0 {
        (sum, count) = (sum + sample, count + 1);
        sample = yielder.suspend(sum / count);
    }
    count
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let stack = (&raw mut STACK).cast::<MaybeUninit<u8>>();
    // SAFETY: nothing else uses the array, `average` needs a fraction of it, and no interrupt is enabled.
    let made = unsafe { Coroutine::on_stack(core::slice::from_raw_parts_mut(stack, STACK_SIZE), average) };
    let mut mean = made.unwrap();
    assert_eq!(mean.resume(10), Resumed::Suspended(10));
    assert_eq!(mean.resume(20), Resumed::Suspended(15));
    hprintln!("the mean of 10 and 20 is 15, on {} of {} bytes of stack", mean.stack_high_water(), STACK_SIZE);

    let mut retained = [MaybeUninit::uninit(); 256];
    // SAFETY: there are no other threads.
    let image = unsafe { mean.save(&mut retained) }.unwrap();
    // SAFETY: this stands for the loss of power. The coroutine is not used again until it is restored,
    // from its own image, and it has not run since.
    unsafe {
        (0..STACK_SIZE).for_each(|index| stack.add(index).write_volatile(MaybeUninit::new(0xee)));
        mean.restore(image);
    }
    assert_eq!(mean.resume(60), Resumed::Suspended(30));
    assert_eq!(mean.resume(0), Resumed::Finished(3));
    hprintln!("restored from {} bytes, the mean of 10, 20 and 60 is 30", image.len());
    exit(debug::EXIT_SUCCESS)
}

fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    hprintln!("{}", info);
    exit(debug::EXIT_FAILURE)
}
