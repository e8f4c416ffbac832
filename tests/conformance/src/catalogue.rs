//! The one list of checks, from which both `Check::all` and the `tests!` macro are made.

/// Calls the macro `$then` with `$args` and, for each check, `name [ability] "clause"`.
///
/// The order is that of a report: a failure may also fail later checks, which build on it.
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
            clock_runs_while_the_radio_sleeps []
                "Clock: it is free-running"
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
            every_length_arrives_intact []
                "Radio: a frame is the header and payload, of MIN_FRAME_LEN to max_frame_len bytes; the radio adds and checks the FCS"
            timing_never_changes []
                "Radio::timing: it is the same on every call"
            bad_lengths_are_refused []
                "Radio::load: a length outside MIN_FRAME_LEN..=max_frame_len is an error"
            load_replaces_the_loaded_frame []
                "Radio::load: the frame takes the place of any loaded before"
            each_frame_is_returned_once []
                "Radio::receive: each frame is returned once"
            own_frames_are_not_received []
                "Radio: it never receives its own frames"
            nothing_is_filtered []
                "Radio: no filtering by address, PAN or frame type"
            no_acknowledgement_comes_back []
                "Radio: no acknowledgements"
            unacknowledged_frames_are_not_repeated []
                "Radio: no retries"
            signal_strength_is_in_dbm []
                "Rssi: a strength in dBm, with the chip's offset already applied"

            timestamps_match_the_send_instant []
                "Radio: every instant marks the end of the SFD, whatever the frame's length, to within the uncertainty"
            timestamps_do_not_depend_on_the_read []
                "Reception::timestamp: when the SFD ended, to within the uncertainty"
            timestamps_hold_after_a_long_silence []
                "Radio: every instant is a reading of the node's clock"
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
            receive_is_harmless_in_any_state []
                "Radio::receive: it may be called in any state"

            transmit_works_throughout_the_window []
                "Radio::transmit: called in the window, it starts the frame for the stated instant"
            an_early_transmit_waits_or_would_block []
                "Radio::transmit: called before the window, it gives WouldBlock and keeps the frame, or a hardware timer does the waiting"
            a_late_transmit_sends_nothing []
                "Radio::transmit: called too late, it gives TooLate, sends nothing and keeps the frame"
            transmit_needs_a_loaded_frame []
                "Radio::transmit: it sends the loaded frame once; with no frame loaded, the call is an error"
            sending_does_not_block []
                "Radio::transmit: it does not wait for the frame to end, and nor does finish_transmit"
            finish_transmit_waits_for_the_end []
                "Radio::finish_transmit: it returns WouldBlock until the frame has left the antenna"
            load_works_during_a_reception []
                "Radio::load: it may be called in the middle of a reception, or with frames unread"
            a_loaded_frame_survives_a_reception []
                "Radio::transmit: it sends the loaded frame"
            transmit_cuts_a_reception_short []
                "Radio::transmit: it cuts any reception short, with no clear-channel assessment"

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

            the_sfd_ends_at_the_stated_instant [Sniffer]
                "Radio::transmit: the SFD ends at the stated instant, never earlier, and at most the uncertainty later"
            timestamps_mark_the_end_of_the_sfd [Sniffer]
                "Reception::timestamp: when the SFD ended, to within the uncertainty either way"
            airtime_is_as_declared [Sniffer]
                "Timing::preamble and Timing::byte: the airtime of the preamble and SFD, and of one byte, rounded up"
            a_busy_channel_does_not_stop_a_frame [Sniffer]
                "Radio: no clear-channel assessment"
            no_acknowledgement_goes_on_the_air [Sniffer]
                "Radio: no acknowledgements"

            listening_again_loses_nothing []
                "Radio::listen: on a radio that is already listening it does nothing, and loses nothing"
            listen_discards_the_loaded_frame []
                "Radio::listen: it discards a loaded frame"
            listen_is_ready_within_the_turnaround []
                "Radio::listen: frames that start a turnaround or more after the return are received"
            a_sleeping_radio_receives_nothing []
                "Radio::sleep: it turns the radio off until listen"
            sleep_drops_loaded_and_unread_frames []
                "Radio::sleep: it drops loaded and unread frames"
            the_radio_wakes_with_its_settings []
                "Radio::sleep: it works from any state, and the radio keeps its settings"
            recover_drops_loaded_and_unread_frames []
                "Radio::recover: it drops loaded and unread frames"
            recover_works_from_any_state []
                "Radio::recover: it brings the radio from any state to listening with its settings intact"
            recover_mends_a_fault [Fault]
                "Radio::recover: it brings the radio from a fault to listening with its settings intact"
            calls_return_despite_a_fault [Fault]
                "Radio: every call returns in bounded time, whatever the hardware does"

            macs_converge_and_carry_data []
                "Mac: nodes on this radio find slots of their own, keep them, and deliver messages"
        }
    };
}
