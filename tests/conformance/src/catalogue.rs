//! The one list of checks, from which both `Check::all` and the `tests!` macro are made.

/// Calls the macro `$then` with `$args` and, for each check, `name [ability] "clause"`.
///
/// The order is that of a report: each check builds only on those before it, so that the first
/// failure names the cause.
#[doc(hidden)]
#[macro_export]
macro_rules! __catalogue {
    ([$($then:tt)+] $args:tt) => {
        $($then)+! {
            $args
            clock_never_runs_backward []
                "Clock: it never runs backward"
            clock_counts_microseconds []
                "Clock: it counts real microseconds to the accuracy of a crystal, also while the host sleeps"
            clock_may_go_unread_as_declared []
                "Clock::max_unread: the clock may go unread for this long"
            uncertainty_includes_a_clock_tick []
                "Clock: if it ticks coarsely, the radio includes one tick in its uncertainty"

            rng_bits_are_uniform []
                "Rng: every bit is close to uniform"
            rng_values_are_unrelated []
                "Rng: successive values are unrelated"
            rng_differs_between_nodes []
                "Rng: different nodes draw different sequences"
            rng_does_not_block []
                "Rng: it does not block"

            timing_is_consistent []
                "Timing: the send latency includes the preamble, and the send window can be hit"
            a_frame_arrives []
                "Radio: a frame that one radio loads and transmits, another that listens receives"
            hundreds_of_frames_arrive []
                "Radio: it sends and receives for as long as it is used"
            every_length_arrives_intact []
                "Radio: a frame is the header and payload, of MIN_FRAME_LEN to max_frame_len bytes; the radio adds and checks the FCS"
            each_frame_is_returned_once []
                "Radio::receive: each frame is returned once"
            own_frames_are_not_received []
                "Radio: it never receives its own frames"
            load_replaces_the_loaded_frame []
                "Radio::load: the frame takes the place of any loaded before"
            no_acknowledgement_comes_back []
                "Radio: no acknowledgements"
            nothing_is_filtered []
                "Radio: no filtering by address, PAN or frame type"
            unacknowledged_frames_are_not_repeated []
                "Radio: no retries"
            signal_strength_is_in_dbm []
                "Rssi: a strength in dBm, with the chip's offset already applied"

            airtime_is_as_declared [Sniffer]
                "Timing::preamble and Timing::byte: the airtime of the preamble and SFD, and of one byte, rounded up"
            the_sfd_ends_at_the_stated_instant [Sniffer]
                "Radio::transmit: the SFD ends at the stated instant, never earlier, and at most the uncertainty later"
            timestamps_mark_the_end_of_the_sfd [Sniffer]
                "Reception::timestamp: when the SFD ended, to within the uncertainty either way"
            timestamps_match_the_send_instant []
                "Radio: every instant marks the end of the SFD, whatever the frame's length, to within the uncertainty"
            timestamps_do_not_depend_on_the_read []
                "Reception::timestamp: when the SFD ended, to within the uncertainty"
            timestamps_hold_after_a_long_silence []
                "Radio: every instant is a reading of the node's clock"

            sending_does_not_block []
                "Radio::transmit: it does not wait for the frame to end, and nor does finish_transmit"
            finish_transmit_waits_for_the_end []
                "Radio::finish_transmit: it returns WouldBlock until the frame has left the antenna"
            transmit_works_throughout_the_window []
                "Radio::transmit: called in the window, it starts the frame for the stated instant"
            a_loaded_frame_survives_a_reception []
                "Radio::transmit: it sends the loaded frame"
            load_works_during_a_reception []
                "Radio::load: it may be called in the middle of a reception, or with frames unread"
            no_acknowledgement_goes_on_the_air [Sniffer]
                "Radio: no acknowledgements"

            load_is_as_quick_as_declared []
                "Timing::load: the longest that Radio::load takes"
            frames_are_read_within_the_turnaround []
                "Timing::turnaround: it includes reading a received frame out"
            sending_finishes_within_the_turnaround []
                "Radio::finish_transmit: it returns Ok at the latest one turnaround after the end of the frame"
            a_sender_hears_a_prompt_answer []
                "Timing::turnaround: the longest time from the end of a sent frame until the radio can receive"
            back_to_back_frames_arrive []
                "Timing::turnaround: the longest time from the end of a frame until the radio can receive or load the next"
            frames_of_two_senders_arrive_a_turnaround_apart [ThirdRadio]
                "Timing::turnaround: the longest time from the end of a received frame until the radio can receive"
            the_interrupt_announces_a_frame [Interrupt]
                "Radio: it wakes the host for a received frame, which the host then has within the turnaround"

            listening_again_loses_nothing []
                "Radio::listen: on a radio that is already listening it does nothing, and loses nothing"
            clock_runs_while_the_radio_sleeps []
                "Clock: it is free-running"
            listen_is_ready_within_the_turnaround []
                "Radio::listen: frames that start a turnaround or more after the return are received"
            a_sleeping_radio_receives_nothing []
                "Radio::sleep: it turns the radio off until listen"
            the_radio_wakes_with_its_settings []
                "Radio::sleep: it works from any state, and the radio keeps its settings"
            recover_works_from_any_state []
                "Radio::recover: it brings the radio from any state to listening with its settings intact"
            recover_mends_a_fault [Fault]
                "Radio::recover: it brings the radio from a fault to listening with its settings intact"
            receive_releases_the_interrupt [Interrupt]
                "Radio: WouldBlock from receive releases the interrupt, in any state"
            receive_is_harmless_in_any_state []
                "Radio::receive: it may be called in any state"
            transmit_needs_a_loaded_frame []
                "Radio::transmit: it sends the loaded frame once; with no frame loaded, the call is an error"
            listen_discards_the_loaded_frame []
                "Radio::listen: it discards a loaded frame"
            sleep_drops_loaded_and_unread_frames []
                "Radio::sleep: it drops loaded and unread frames"
            recover_drops_loaded_and_unread_frames []
                "Radio::recover: it drops loaded and unread frames"
            calls_return_despite_a_fault [Fault]
                "Radio: every call returns in bounded time, whatever the hardware does"
            timing_never_changes []
                "Radio::timing: it is the same on every call"

            bad_lengths_are_refused []
                "Radio::load: a length outside MIN_FRAME_LEN..=max_frame_len is an error"
            an_early_transmit_waits_or_would_block []
                "Radio::transmit: called before the window, it gives WouldBlock and keeps the frame, or a hardware timer does the waiting"
            a_late_transmit_sends_nothing []
                "Radio::transmit: called too late, it gives TooLate, sends nothing and keeps the frame"
            a_send_at_the_last_moment_is_punctual_or_refused []
                "Radio::transmit: Started means that the frame goes out at the stated instant, however little time is left"
            transmit_cuts_a_reception_short []
                "Radio::transmit: it cuts any reception short, with no clear-channel assessment"
            a_busy_channel_does_not_stop_a_frame [Sniffer]
                "Radio: no clear-channel assessment"

            an_unread_frame_survives_later_ones []
                "Radio::receive: the radio holds at least one unread frame, and later ones never damage it or its timestamp"
            queued_frames_keep_their_order_and_timestamps []
                "Radio::receive: it takes the oldest received frame"
            reception_resumes_after_an_overflow []
                "Radio::receive: a listening radio keeps listening"
            a_frame_cut_short_is_dropped []
                "Radio::receive: only whole frames are returned"
            a_bad_fcs_is_dropped [BadFcs]
                "Radio::receive: only frames with a good FCS are returned"
            no_length_byte_does_harm [RawFrame]
                "Radio::receive: only whole frames are returned, whatever length byte comes from the air"

            wake_ends_in_listening []
                "Radio::wake: it returns None once the radio listens as after listen"
            wake_may_be_called_early_or_late []
                "Radio::wake: calling early or late is harmless"
            other_calls_may_come_between_steps_of_wake []
                "Radio::wake: listen, sleep, recover and receive may come between two steps"
            waking_is_as_quick_as_declared [WakeUp]
                "Timing::wake_up: the longest time from the first call of wake until the radio can receive or load"
            wake_leaves_the_host_free [WakeUp]
                "Radio::wake: it does not wait for the crystal"
            an_arriving_frame_is_sensed []
                "Radio::may_be_receiving: it is true from the SFD until receive has returned the frame, and disturbs no reception"

            the_radio_works_whatever_came_before []
                "Radio: it receives and sends alike, however it came back to listening"
            the_interrupt_works_whatever_came_before [Interrupt]
                "Radio: it wakes the host whenever it listens: also after a damaged frame, a send, sleep and recover"
            a_quiet_channel_is_sensed [MayBeReceiving]
                "Radio::may_be_receiving: it is false on a quiet channel with nothing unread"
            the_interrupt_survives_many_sleeps [Interrupt]
                "Radio: it wakes the host whenever it listens, however often it has slept"
            settings_survive_many_sleeps []
                "Radio::sleep: the radio keeps its settings, however often it sleeps"

            a_refused_send_never_starts []
                "Radio::transmit: unless the result is Started, nothing goes on the air, then or later"
            a_cancelled_send_never_starts []
                "Radio::sleep and Radio::recover: they drop a frame that is waiting for its instant"
            sends_cross_the_timer_wrap [TimerWrap]
                "Radio::transmit: it keeps the stated instant, also when a hardware counter wraps"
            timestamps_cross_the_timer_wrap [TimerWrap]
                "Reception::timestamp: when the SFD ended, also when a hardware counter wraps"

            macs_converge_and_carry_data []
                "Mac: nodes on this radio find slots of their own, keep them, and deliver messages"
            macs_woken_by_the_interrupt_carry_data [Interrupt]
                "Mac: nodes that are woken only by their deadlines and the interrupt settle, and deliver every payload"
        }
    };
}
