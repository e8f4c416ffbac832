//! Hides the fixture's types, so that the checks are compiled once and can share it.

use core::cell::RefCell;
use core::fmt::Debug;

use selfslot::{
    Clock, Duration, Instant, MAX_FRAME_LEN, Radio, Reception, Rng, SendOutcome, Timing, nb,
};

use crate::text::{Text, text};
use crate::{Fixture, OnAir, Unsupported};

type Buffer = [u8; MAX_FRAME_LEN];

/// A [`Fixture`] as a trait object, with the radio's errors as text.
pub(crate) trait Bench {
    fn is_real_time(&self) -> bool;
    fn wait(&self, span: Duration);
    fn has_third_radio(&self) -> bool;
    fn last_frame(&self, node: usize) -> Result<Option<OnAir>, Unsupported>;
    fn send_bad_fcs(&self, frame: &[u8]) -> Result<(), Unsupported>;
    fn provoke_fault(&self, node: usize) -> Result<(), Unsupported>;
    fn take_interrupt(&self, node: usize) -> Result<bool, Unsupported>;
    fn send_raw(&self, length_byte: u8, psdu: &[u8]) -> Result<(), Unsupported>;
    fn next_timer_wrap(&self, node: usize) -> Result<Instant, Unsupported>;

    fn now(&self, node: usize) -> Instant;
    fn max_unread(&self, node: usize) -> Duration;
    fn next_u32(&self, node: usize) -> u32;

    fn timing(&self, node: usize) -> Timing;
    fn listen(&self, node: usize) -> Result<(), Text>;
    fn receive(&self, node: usize, buffer: &mut Buffer) -> nb::Result<Reception, Text>;
    fn load(&self, node: usize, frame: &[u8]) -> Result<(), Text>;
    fn transmit(&self, node: usize, at: Instant) -> nb::Result<SendOutcome, Text>;
    fn finish_transmit(&self, node: usize) -> nb::Result<(), Text>;
    fn sleep(&self, node: usize) -> Result<(), Text>;
    fn recover(&self, node: usize) -> Result<(), Text>;
    fn wake(&self, node: usize) -> Result<Option<Instant>, Text>;
    fn may_be_receiving(&self, node: usize) -> Result<bool, Text>;
}

fn describe(error: impl Debug) -> Text {
    text!("{error:?}")
}

fn describe_nb(error: nb::Error<impl Debug>) -> nb::Error<Text> {
    error.map(describe)
}

// The fixture is never given the cell, so no borrow can meet another.
impl<F: Fixture> Bench for RefCell<&mut F> {
    fn is_real_time(&self) -> bool {
        F::REAL_TIME
    }

    fn wait(&self, span: Duration) {
        self.borrow_mut().wait(span);
    }

    fn has_third_radio(&self) -> bool {
        self.borrow().has_third_radio()
    }

    fn last_frame(&self, node: usize) -> Result<Option<OnAir>, Unsupported> {
        self.borrow_mut().last_frame(node)
    }

    fn send_bad_fcs(&self, frame: &[u8]) -> Result<(), Unsupported> {
        self.borrow_mut().send_bad_fcs(frame)
    }

    fn provoke_fault(&self, node: usize) -> Result<(), Unsupported> {
        self.borrow_mut().provoke_fault(node)
    }

    fn take_interrupt(&self, node: usize) -> Result<bool, Unsupported> {
        self.borrow_mut().take_interrupt(node)
    }

    fn send_raw(&self, length_byte: u8, psdu: &[u8]) -> Result<(), Unsupported> {
        self.borrow_mut().send_raw(length_byte, psdu)
    }

    fn next_timer_wrap(&self, node: usize) -> Result<Instant, Unsupported> {
        self.borrow_mut().next_timer_wrap(node)
    }

    fn now(&self, node: usize) -> Instant {
        self.borrow().clock(node).now()
    }

    fn max_unread(&self, node: usize) -> Duration {
        self.borrow().clock(node).max_unread()
    }

    fn next_u32(&self, node: usize) -> u32 {
        self.borrow_mut().rng(node).next_u32()
    }

    fn timing(&self, node: usize) -> Timing {
        self.borrow_mut().radio(node).timing()
    }

    fn listen(&self, node: usize) -> Result<(), Text> {
        self.borrow_mut().radio(node).listen().map_err(describe)
    }

    fn receive(&self, node: usize, buffer: &mut Buffer) -> nb::Result<Reception, Text> {
        let mut fixture = self.borrow_mut();
        fixture.radio(node).receive(buffer).map_err(describe_nb)
    }

    fn load(&self, node: usize, frame: &[u8]) -> Result<(), Text> {
        self.borrow_mut().radio(node).load(frame).map_err(describe)
    }

    fn transmit(&self, node: usize, at: Instant) -> nb::Result<SendOutcome, Text> {
        let mut fixture = self.borrow_mut();
        fixture.radio(node).transmit(at).map_err(describe_nb)
    }

    fn finish_transmit(&self, node: usize) -> nb::Result<(), Text> {
        let mut fixture = self.borrow_mut();
        fixture.radio(node).finish_transmit().map_err(describe_nb)
    }

    fn sleep(&self, node: usize) -> Result<(), Text> {
        self.borrow_mut().radio(node).sleep().map_err(describe)
    }

    fn recover(&self, node: usize) -> Result<(), Text> {
        self.borrow_mut().radio(node).recover().map_err(describe)
    }

    fn wake(&self, node: usize) -> Result<Option<Instant>, Text> {
        self.borrow_mut().radio(node).wake().map_err(describe)
    }

    fn may_be_receiving(&self, node: usize) -> Result<bool, Text> {
        let mut fixture = self.borrow_mut();
        fixture.radio(node).may_be_receiving().map_err(describe)
    }
}

/// One node's radio, clock and random numbers, with nothing checked.
#[derive(Clone, Copy)]
pub(crate) struct Port<'a> {
    pub(crate) bench: &'a dyn Bench,
    pub(crate) node: usize,
}

impl Radio for Port<'_> {
    type Error = Text;

    fn timing(&self) -> Timing {
        self.bench.timing(self.node)
    }

    fn listen(&mut self) -> Result<(), Text> {
        self.bench.listen(self.node)
    }

    fn receive(&mut self, buffer: &mut Buffer) -> nb::Result<Reception, Text> {
        self.bench.receive(self.node, buffer)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Text> {
        self.bench.load(self.node, frame)
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Text> {
        self.bench.transmit(self.node, at)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Text> {
        self.bench.finish_transmit(self.node)
    }

    fn sleep(&mut self) -> Result<(), Text> {
        self.bench.sleep(self.node)
    }

    fn recover(&mut self) -> Result<(), Text> {
        self.bench.recover(self.node)
    }

    fn wake(&mut self) -> Result<Option<Instant>, Text> {
        self.bench.wake(self.node)
    }

    fn may_be_receiving(&mut self) -> Result<bool, Text> {
        self.bench.may_be_receiving(self.node)
    }
}

impl Clock for Port<'_> {
    fn now(&self) -> Instant {
        self.bench.now(self.node)
    }

    fn max_unread(&self) -> Duration {
        self.bench.max_unread(self.node)
    }
}

impl Rng for Port<'_> {
    fn next_u32(&mut self) -> u32 {
        self.bench.next_u32(self.node)
    }
}
