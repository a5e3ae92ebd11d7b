//! What is unlinked from a shared cell waits for its readers, but not for long.

use stackref::cell::Vector;

use crate::common::{Peer, with_heap};

#[test]
fn with_no_other_thread_attached_nothing_waits() {
    with_heap(|thread, nodes| {
        let holder = nodes.shared(thread);
        holder.next.set(thread, nodes.make());
        holder.next.set(thread, None);
        assert_eq!(nodes.live(), 1);
    });
}

#[test]
fn an_unlinked_object_waits_for_each_other_thread_s_safepoint() {
    with_heap(|thread, nodes| {
        let (peers, holder) = ([Peer::start(), Peer::start()], nodes.shared(thread));
        holder.next.set(thread, nodes.make());
        holder.next.set(thread, None);
        for peer in &peers {
            thread.safepoint();
            assert_eq!(nodes.live(), 2);
            peer.safepoint();
        }
        thread.safepoint();
        assert_eq!(nodes.live(), 1);
    });
}

#[test]
fn a_writer_that_sleeps_leaves_the_release_to_the_reader() {
    with_heap(|thread, nodes| {
        let (peer, holder) = (Peer::start(), nodes.shared(thread));
        holder.next.set(thread, nodes.make());
        holder.next.set(thread, None);
        assert_eq!(thread.detach(|| (nodes.live(), peer.safepoint(), nodes.live())), (2, (), 1));
    });
}

#[test]
fn a_slow_reader_cannot_make_gigabytes_wait() {
    with_heap(|thread, nodes| {
        let (peer, holder) = (Peer::start(), nodes.shared(thread));
        let (stop, stopped) = std::sync::mpsc::channel::<()>();
        peer.begin(move |thread| {
            while stopped.try_recv().is_err() {
                std::thread::sleep(std::time::Duration::from_millis(20));
                thread.safepoint();
            }
        });
        stackref::set_automatic_collection(false);
        let mut most = 0;
        for round in 0..256 {
            let large = Vector::default();
            large.edit(thread, |items| items.reserve(1 << 20)).unwrap();
            holder.items.edit(thread, |items| items.assign(large));
            if thread.poll() {
                thread.safepoint();
            }
            if round % 50 == 49 {
                most = most.max(thread.statistics().retired_bytes);
            }
        }
        stackref::set_automatic_collection(true);
        stop.send(()).unwrap();
        assert!(most <= 80 << 20, "{most}");
    });
}
