//! `SSLSession`.

use srpy_runtime::prelude::*;

use super::context::SslContext;
use crate::ffi::openssl::Session;

#[derive(Object)]
pub struct SslSession {
    pub session: Leaf<Session>,
    /// Only its connections may resume the session: another's rules may not have trusted the peer.
    pub context: Owned<SslContext>,
}

fn compare(_: &mut Vm, op: CompareOp, this: Ref<'_, SslSession>, other: ValueRef<'_>) -> PyResult {
    Ok(match (op, other.downcast::<SslSession>()) {
        (CompareOp::Equal, Some(other)) => boolean(this.session.id == other.session.id),
        (CompareOp::NotEqual, Some(other)) => boolean(this.session.id != other.session.id),
        _ => not_implemented(),
    })
}

comparisons!(SslSession, Ref<'_, SslSession>, compare);

/// What a client keeps of a connection, to make the next with a shorter handshake.
#[class(name = "SSLSession", module = "_ssl", unhashable, with(SslSession::COMPARISONS))]
impl SslSession {
    /// Its identifier.
    #[getter]
    fn id(&self) -> &[u8] {
        &self.session.id
    }

    /// When it was made, in seconds since the epoch.
    #[getter]
    fn time(&self) -> i64 {
        self.session.time
    }

    /// How many seconds it lasts.
    #[getter]
    fn timeout(&self) -> i64 {
        self.session.timeout
    }

    /// Whether the server has given a ticket for it.
    #[getter]
    fn has_ticket(&self) -> bool {
        self.session.has_ticket
    }

    /// How many seconds the server says that the ticket lasts.
    #[getter]
    fn ticket_lifetime_hint(&self) -> u64 {
        self.session.ticket_lifetime
    }
}
