//! The output in streams that are still open when the process ends, and so will never be finalized.

use srpy_runtime::prelude::*;

use super::base::BufferedIOBase;
use super::buffered::Stream;
use super::{TextIOWrapper, asks};

/// Passes it on, from the outer layers to the inner. Nobody is left to hear of a failure.
pub(crate) fn flush_surviving_streams(vm: &mut Vm) {
    let streams: Vec<_> = vm.objects().into_iter().filter(|object| is_stream(vm, object.view())).collect();
    for text in streams.iter().filter_map(|stream| stream.view().downcast::<TextIOWrapper>()) {
        let buffer = text.buffer.view(vm).map(Ref::own);
        let is_stuck = buffer.as_ref().and_then(|it| Stream::of(it.view())).is_some_and(|it| it.is_busy(vm));
        if text.has_idle_output(vm) && !is_stuck {
            drop(vm.call_method(text.any(), name!("flush"), &[]));
        }
    }
    // A compressor writes its end only when it is closed.
    for filter in streams.iter().map(Owned::view).filter(|stream| is_filter(*stream)) {
        if asks(vm, filter, name!("writable")).unwrap_or(false) && !asks(vm, filter, name!("readable")).unwrap_or(true)
        {
            drop(vm.call_method(filter, name!("close"), &[]));
        }
    }
    for stream in &streams {
        if Stream::of(stream.view()).is_some_and(|buffered| buffered.writes() && !buffered.is_busy(vm)) {
            drop(vm.call_method(stream.view(), name!("flush"), &[]));
        }
    }
}

fn is_stream(thread: &Thread, object: ValueRef<'_>) -> bool {
    object.downcast::<TextIOWrapper>().is_some() || object.class().is_subclass(thread, BufferedIOBase::class())
}

/// Whether it is a buffered stream that is written in Python.
fn is_filter(stream: ValueRef<'_>) -> bool {
    let is_native = Stream::of(stream).is_some() || stream.downcast::<TextIOWrapper>().is_some();
    !is_native && stream.class().builtin_definition().is_none()
}
