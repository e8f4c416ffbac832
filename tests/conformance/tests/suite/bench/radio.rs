//! The driver of the simulated chip.

use std::cell::RefMut;

use selfslot::{
    Duration, Instant, Lqi, MAX_FRAME_LEN, MIN_FRAME_LEN, Radio, Reception, Rssi, SendOutcome,
    Timing, nb,
};

use super::Handle;
use super::air::{Flight, Mode, NEVER, World};
use crate::broken::Defect::*;

#[derive(Debug)]
pub(super) enum Error {
    Hung,
    Length,
    Busy,
    WrongState,
    NoBuffer,
}

impl Handle<'_> {
    fn saves_power(&self) -> bool {
        self.world.borrow().chips[self.node].design.saves_power
    }

    /// Begins a call that needs the chip to answer.
    fn enter(&self) -> Result<RefMut<'_, World>, Error> {
        let mut world = self.world.borrow_mut();
        world.maybe_stall();
        if world.chips[self.node].hung {
            let timeout = if world.has(TimeoutInTheWrongUnit) {
                2_000_000
            } else {
                2_000
            };
            world.spend(timeout);
            return Err(Error::Hung);
        }
        Ok(world)
    }
}

impl World {
    pub(super) fn start_listening(&mut self, node: usize, extra: u64) {
        let chip = &mut self.chips[node];
        chip.mode = Mode::Listening;
        chip.hears_from = self.now + chip.design.turnaround + extra;
    }

    fn switch_off(&mut self, node: usize, keep_unread: bool) {
        self.cut(node);
        self.release_interrupt(node);
        let chip = &mut self.chips[node];
        chip.believes_it_listens = false;
        (chip.mode, chip.hears_from, chip.loaded) = (Mode::Asleep, NEVER, None);
        if !keep_unread {
            chip.unread.clear();
        }
    }

    fn timestamp(&mut self, node: usize, flight: &Flight) -> Instant {
        let jitter = self.chips[node].design.jitter;
        let time = match self.defect {
            Some(TimestampAtTheEnd) => flight.end,
            Some(TimestampFromTheRead) => self.now - (flight.end - flight.sfd),
            Some(InstantsMarkThePreamble) => flight.start,
            Some(TimestampForgetsTheLengthByte) => flight.sfd + 32,
            Some(TimerRatioRounded) => flight.sfd + flight.sfd / 10_000,
            _ => flight.sfd,
        };
        let time = (time + self.up_to(2 * jitter)).saturating_sub(jitter);
        let timestamp = self.reading(node, time);
        match self.defect {
            Some(TimestampOf32Bits) => Instant::from_micros(timestamp.as_micros() % (1 << 32)),
            Some(CaptureTakesTheNewHighBits) => {
                let wraps = self.timer_wraps(node, self.reading(node, self.now));
                let period = self.timer_period(node);
                Instant::from_micros(wraps * period + timestamp.as_micros() % period)
            }
            _ => timestamp,
        }
    }

    /// When the SFD is to end, or the answer if there is to be none.
    fn schedule(
        &mut self,
        node: usize,
        at: Instant,
    ) -> Result<u64, nb::Result<SendOutcome, Error>> {
        let design = self.chips[node].design;
        let latency = design.preamble + design.ramp_up;
        let soonest = self.reading(node, self.now) + Duration::from_micros(latency);
        let mut lead = i128::from(at.as_micros()) - i128::from(soonest.as_micros());
        let window = i128::from(design.window);
        let wanted = match self.defect {
            Some(CompareRegisterOf16Bits) => {
                lead = i128::from(lead as i16);
                self.now + latency + lead.max(0) as u64
            }
            _ => self.time_of(node, at),
        };
        let period = self.timer_period(node);
        let wraps_first = self.timer_wraps(node, at) > self.timer_wraps(node, soonest);
        match self.defect {
            Some(LateFrameSentAnyway) if lead < 0 => {}
            Some(CountsComparedWithoutWrapping) if wraps_first && lead <= window => {
                return Err(Ok(SendOutcome::TooLate));
            }
            Some(NoMarginWhenArming) if lead == 0 => return Ok(wanted + period),
            Some(TooLateLeavesTheTimerArmed) if lead < 0 => {
                self.chips[node].stray_trigger = Some(self.now + period);
                return Err(Ok(SendOutcome::TooLate));
            }
            Some(TooLateTakenForListening) if lead < 0 => {
                self.chips[node].believes_it_listens = true;
                return Err(Ok(SendOutcome::TooLate));
            }
            Some(TooLateDropsTheFrame) if lead < 0 => {
                self.chips[node].loaded = None;
                return Err(Ok(SendOutcome::TooLate));
            }
            Some(LatencyUnderstated) if lead < 60 => return Err(Ok(SendOutcome::TooLate)),
            _ if lead < 0 => return Err(Ok(SendOutcome::TooLate)),
            Some(SpinsHoweverEarly) => {}
            Some(EarlyFrameSentAtOnce) if lead > window => return Ok(self.now + latency),
            _ if lead > window && !design.has_timer => return Err(Err(nb::Error::WouldBlock)),
            _ => {}
        }
        let sfd = wanted.max(self.now + latency) + self.up_to(design.jitter);
        Ok(match self.defect {
            Some(InstantsMarkThePreamble) => sfd + design.preamble,
            Some(RampUpCountedTwice) => sfd - design.ramp_up,
            _ => sfd,
        })
    }
}

impl Radio for Handle<'_> {
    type Error = Error;

    fn timing(&self) -> Timing {
        let world = self.world.borrow();
        let chip = &world.chips[self.node];
        let (timing, micros) = (chip.design.timing(), Duration::from_micros);
        match world.defect {
            Some(LatencyOmitsThePreamble) => timing.with_send_latency(micros(chip.design.ramp_up)),
            Some(PreambleOmitsTheSfd) => timing.with_preamble(micros(128)),
            Some(BitRateMisdeclared) => timing.with_byte(micros(40)),
            Some(LoadUnderstated) => timing.with_load(micros(chip.design.load * 9 / 10)),
            Some(WakeUpOmitsTheReceiver) => timing.with_wake_up(micros(chip.design.wake_up + 2)),
            Some(TypicalWakeUpDeclared) => timing.with_wake_up(micros(210)),
            Some(TimingIncludesWakingWhileAsleep) if chip.mode == Mode::Asleep => {
                timing.with_turnaround(micros(chip.design.wake_up))
            }
            _ => timing,
        }
    }

    fn listen(&mut self) -> Result<(), Error> {
        let (node, world) = (self.node, &mut *self.enter()?);
        let chip = &mut world.chips[node];
        let was_loaded = chip.loaded.is_some();
        match (chip.mode, world.defect) {
            (Mode::Sending { .. }, _) => return Err(Error::WrongState),
            (Mode::Waking { .. }, Some(ListenIgnoredWhileWaking)) => {}
            (Mode::Asleep | Mode::Waking { .. }, _) => world.wake_and_wait(node),
            _ if chip.believes_it_listens => {}
            (_, Some(ListenAlwaysRestartsTheReceiver)) => world.start_listening(node, 0),
            _ if was_loaded => world.start_listening(node, 0),
            _ => {}
        }
        if !world.has(ListenKeepsTheLoadedFrame) {
            world.chips[node].loaded = None;
        }
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Error> {
        let (node, world) = (self.node, &mut *self.enter()?);
        let design = world.chips[node].design;
        let mut flight = world.chips[node].unread.pop_front();
        if world.has(PollingWakesTheChip) && world.chips[node].mode == Mode::Asleep {
            world.start_listening(node, 0);
        }
        if flight.is_none() {
            world.release_interrupt(node);
        }
        if let Mode::Sending { end, .. } = world.chips[node].mode
            && world.has(ReceiveClearsTheDoneFlag)
            && world.now >= end
        {
            world.chips[node].false_done_flag = Some(false);
        }
        let timestamp = flight.as_ref().map(|flight| world.timestamp(node, flight));
        world.spend(design.query);
        let (Some(flight), Some(timestamp)) = (&mut flight, timestamp) else {
            return Err(nb::Error::WouldBlock);
        };
        world.spend(design.read_out);
        let mut dbm = -58;
        match (world.defect, &world.chips[node].loaded) {
            (Some(StaleInterruptReturnsTheLoadedFrame), Some(own)) => flight.bytes.clone_from(own),
            (Some(FcsCountedInTheLength), _) => flight.bytes.extend([0, 0]),
            (Some(ReadStopsAtTheFifoThreshold), _) => {
                flight.bytes.iter_mut().skip(64).for_each(|byte| *byte = 0)
            }
            (Some(ReadOutNotInTheTurnaround), _) => world.spend(2 * flight.bytes.len() as u64),
            (Some(FlushAfterEveryFrame), _) => world.start_listening(node, 400),
            (Some(RecalibratesAfterEveryFrame), _) => world.start_listening(node, 0),
            (Some(RssiWithoutItsOffset), _) => dbm += 94,
            _ => {}
        }
        let len = flight.bytes.len();
        buffer
            .iter_mut()
            .zip(&flight.bytes)
            .for_each(|(to, from)| *to = *from);
        Ok(Reception::new(
            len,
            timestamp,
            Rssi::from_dbm(dbm),
            Lqi::new(255),
        ))
    }

    fn load(&mut self, mut frame: &[u8]) -> Result<(), Error> {
        let (node, world) = (self.node, &mut *self.enter()?);
        let receiving = world.busy_until(node, world.now).is_some();
        let chip = &mut world.chips[node];
        let design = chip.design;
        match world.defect {
            Some(LengthCutToAByte) => frame = &frame[..frame.len() % 256],
            Some(LongFrameTruncated) => frame = &frame[..frame.len().min(design.max_frame_len)],
            Some(LoadRefusedDuringAReception) if receiving => return Err(Error::Busy),
            Some(BuffersLeak) if chip.sends >= 16 => return Err(Error::NoBuffer),
            _ => {}
        }
        if chip.mode != Mode::Listening {
            return Err(Error::WrongState);
        }
        if !(MIN_FRAME_LEN..=design.max_frame_len).contains(&frame.len()) {
            return Err(Error::Length);
        }
        if chip.loaded.is_none() || world.defect != Some(FifoNotFlushedBeforeLoading) {
            chip.loaded = Some(frame.to_vec());
        }
        if !design.hears_while_loaded {
            chip.hears_from = NEVER;
            chip.unread.clear();
        }
        world.spend(design.load * frame.len() as u64 / design.max_frame_len as u64);
        Ok(())
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Error> {
        let (node, world) = (self.node, &mut *self.enter()?);
        let design = world.chips[node].design;
        let frame = world.chips[node].loaded.clone().ok_or(Error::WrongState)?;
        let mut sfd = match world.schedule(node, at) {
            Ok(sfd) => sfd,
            Err(answer) => return answer,
        };
        if !design.has_timer {
            world.advance_to(sfd.saturating_sub(design.preamble + design.ramp_up));
        }
        let busy_until = world.busy_until(node, world.now);
        if let (Some(CcaDefersTheFrame), Some(clear)) = (world.defect, busy_until) {
            sfd = clear + 1_000;
        }
        let mut end = sfd;
        if !(world.has(CcaDropsTheFrame) && busy_until.is_some()) {
            end = world.launch(Some(node), &frame, sfd);
        }
        if world.has(RetriesLeftOn) && frame[0] & 0x20 != 0 {
            end = world.launch(Some(node), &frame, end + 864 + design.preamble);
        }
        let chip = &mut world.chips[node];
        (chip.mode, chip.hears_from) = (Mode::Sending { sfd, end }, NEVER);
        chip.sends += 1;
        chip.believes_it_listens = false;
        chip.interrupt.masked |= world.defect == Some(SendingMasksTheInterrupt);
        if world.defect != Some(SentFrameStaysLoaded) {
            chip.loaded = None;
        }
        world.spend(design.query);
        if world.has(TransmitWaitsForTheEnd) {
            world.advance_to(end);
        }
        Ok(SendOutcome::Started)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Error> {
        let (node, world) = (self.node, &mut *self.enter()?);
        let design = world.chips[node].design;
        let Mode::Sending { sfd, end } = world.chips[node].mode else {
            return Err(Error::WrongState.into());
        };
        if world.has(FinishWaitsForTheEnd) {
            world.advance_to(end);
        }
        let done = world.now
            >= match world.defect {
                Some(SfdInterruptTakenForTheEnd) => sfd,
                Some(FinishWaitsOnALateFlag) => end + 382,
                _ => end,
            };
        let done = world.chips[node].false_done_flag.unwrap_or(done);
        if done {
            world.chips[node].false_done_flag = None;
            let extra = if world.has(SlowToListenAfterSending) {
                80
            } else {
                0
            };
            world.start_listening(node, extra);
            if world.has(AutoAckLeftOn) {
                // A chip that acknowledges also turns round in time for an acknowledgement.
                world.chips[node].hears_from = end + design.turnaround;
            }
        }
        world.spend(design.query);
        done.then_some(()).ok_or(nb::Error::WouldBlock)
    }

    fn sleep(&mut self) -> Result<(), Error> {
        let (node, world) = (self.node, &mut *self.enter()?);
        let receiving = world.busy_until(node, world.now).is_some();
        let chip = &mut world.chips[node];
        chip.sleeps += 1;
        match (world.defect, chip.mode) {
            (Some(SleepDoesNothing), _) => return Ok(()),
            (Some(SleepRefusedWhileSending), Mode::Sending { .. }) => return Err(Error::Busy),
            (Some(SleepLeavesTheTimerArmed), Mode::Sending { sfd, .. }) => {
                let trigger = sfd - chip.design.preamble - chip.design.ramp_up;
                chip.stray_trigger = Some(trigger).filter(|&trigger| trigger > world.now);
            }
            (Some(SleepIgnoredWhileWaking), Mode::Waking { .. }) => {
                world.wake_and_wait(node);
                return Ok(());
            }
            (Some(SleepLosesTheSettings), _) => chip.filters = true,
            (Some(SleepMasksTheInterrupt), _) => chip.interrupt.masked = true,
            (Some(SleepLeavesAFragment), _) if receiving => chip.debris = 5,
            (Some(SleepCountOverflowsIntoTheSettings), _) => chip.filters |= chip.sleeps > 255,
            (Some(EachSleepLeaksAHandler), _) => chip.interrupt.masked |= chip.sleeps > 128,
            _ => {}
        }
        world.switch_off(node, world.has(SleepKeepsUnreadFrames));
        Ok(())
    }

    fn recover(&mut self) -> Result<(), Error> {
        let (node, world) = (self.node, &mut *self.world.borrow_mut());
        let was_sending = matches!(world.chips[node].mode, Mode::Sending { .. });
        if was_sending && world.has(RecoverLeavesTheTriggerConnected) {
            world.chips[node].stray_trigger = Some(world.now + world.timer_period(node));
        }
        world.switch_off(node, world.has(RecoverKeepsUnreadFrames));
        let chip = &mut world.chips[node];
        let done_flag_stays = was_sending && world.defect == Some(RecoverLeavesTheDoneFlag);
        chip.false_done_flag = done_flag_stays.then_some(true);
        chip.interrupt.masked |= world.defect == Some(RecoverForgetsTheInterrupt);
        chip.hung &= world.defect == Some(RecoverDoesNotReset);
        chip.filters |= world.defect == Some(RecoverLosesTheSettings);
        chip.overflowed = false;
        let wake_up = chip.design.wake_up;
        world.spend(wake_up);
        world.start_listening(node, 0);
        Ok(())
    }

    fn wake(&mut self) -> Result<Option<Instant>, Error> {
        if self.saves_power() {
            Ok(self.enter()?.wake_step(self.node))
        } else {
            self.listen().map(|()| None)
        }
    }

    fn may_be_receiving(&mut self) -> Result<bool, Error> {
        Ok(!self.saves_power() || self.enter()?.senses_a_frame(self.node))
    }
}
