//! A destructor may wait for a lock, whatever the lock's holder does with the heap.

use std::cell::RefCell;
use std::sync::mpsc;
use std::time::Duration;

use stackref::{Handle, Owned, Str, Thread};

use crate::common::{Hook, Peer, bare_thread, elsewhere, hook, with_heap};

/// An object whose destructor waits until another thread has run `work`, as if that held a lock. The receiver says
/// whether it has, or the destructor has given up.
fn waiting_for(work: impl FnOnce() + Send + Sync + 'static) -> (Owned<Hook>, mpsc::Receiver<bool>) {
    let (report, outcome) = mpsc::channel();
    let object = hook(move || {
        let (done, wait) = mpsc::channel();
        std::thread::spawn(move || (work(), done.send(())));
        report.send(wait.recv_timeout(Duration::from_secs(30)).is_ok()).unwrap();
    });
    (object, outcome)
}

fn attach() {
    drop(Thread::attach());
}

#[test]
fn garbage_is_destroyed_after_the_world_goes_on() {
    with_heap(|thread, _| {
        for is_collected_here in [true, false] {
            let callback = Handle::new(thread, Str::new("callback").unwrap());
            let (object, outcome) = waiting_for(move || (drop(callback.clone()), attach()).1);
            object.next.set(thread, object.any().own());
            drop(object);
            let collection =
                if is_collected_here { thread.collect_all() } else { elsewhere(thread, Thread::collect_all) };
            assert_eq!((collection.freed, outcome.try_recv()), (1, Ok(true)));
        }
    });
}

#[test]
fn what_a_stop_releases_is_destroyed_after_the_world_goes_on() {
    with_heap(|thread, nodes| {
        let (holder, (object, outcome), peer) = (nodes.shared(thread), waiting_for(attach), Peer::start());
        object.next.set(thread, holder.view().any().own());
        holder.items.edit(thread, |items| items.push(object.into_any())).unwrap();
        holder.items.edit(thread, |items| items.splice(0..1, &[])).unwrap();
        let (resume, paused) = mpsc::channel::<()>();
        // It detaches only once this thread has handed its batch over, and is stopping the world.
        let _sleeping = peer.begin(move |thread| {
            while !thread.poll() {
                std::thread::sleep(Duration::from_millis(1));
            }
            thread.detach(|| paused.recv())
        });
        assert_eq!((thread.exact_count(holder.view().any()), outcome.try_recv()), (Some(1), Ok(true)));
        drop(resume);
    });
}

#[test]
fn a_handle_is_cloned_and_dropped_beside_a_solo_thread_that_waits() {
    with_heap(|thread, nodes| {
        let handle = nodes.shared(thread);
        let (object, outcome) = waiting_for(move || drop((handle.clone(), handle)));
        thread.allow_solo();
        (0..8).for_each(|_| thread.safepoint());
        assert!(thread.is_solo());
        drop(object);
        thread.safepoint();
        assert_eq!((outcome.try_recv(), nodes.live()), (Ok(true), 0));
    });
}

#[test]
fn a_handle_is_cloned_and_dropped_while_the_world_waits_for_a_thread() {
    with_heap(|thread, nodes| {
        let (handle, peer) = (nodes.shared(thread), Peer::start());
        let (object, outcome) = waiting_for(move || drop((handle.clone(), handle)));
        thread.safepoint();
        let collection = peer.begin(Thread::collect_all);
        while !thread.poll() {
            std::thread::sleep(Duration::from_millis(1));
        }
        drop(object);
        thread.detach(|| collection.recv()).unwrap();
        assert_eq!((outcome.try_recv(), nodes.live()), (Ok(true), 0));
    });
}

#[test]
fn no_destructor_runs_under_a_latch() {
    with_heap(|thread, nodes| {
        let holder = nodes.shared(thread);
        let theirs = holder.clone();
        let (object, outcome) = waiting_for(move || theirs.items.edit(&mut Thread::attach(), |_| ()));
        holder.items.edit(thread, |items| items.push(object.into_any())).unwrap();
        holder.items.edit(thread, |items| drop(items.remove(0)));
        assert_eq!(outcome.try_recv(), Ok(true));
    });
}

#[test]
fn a_destructor_may_drop_the_token() {
    thread_local!(static TOKEN: RefCell<Option<Thread>> = const { RefCell::new(None) });
    with_heap(|thread, nodes| {
        let theirs = nodes.clone();
        bare_thread(thread, move || {
            let mut thread = Thread::attach();
            let object = hook(|| drop(TOKEN.take()));
            object.next.set(&mut thread, theirs.make().into_any());
            TOKEN.set(Some(thread));
            drop(object);
            attach();
        });
        assert_eq!((thread.collect_all().freed, nodes.live()), (0, 0));
    });
}
