//! The functions that we take from `libssl` and `libcrypto`, with the signatures of their headers.
#![allow(non_snake_case)]

use std::ffi::{CStr, c_char, c_int, c_long, c_uint, c_ulong, c_void};
use std::sync::OnceLock;

/// The library's names, in the order in which they are tried. Each brings its `libcrypto` along.
const NAMES: [&CStr; 2] = [c"libssl.so.4", c"libssl.so.3"];

macro_rules! opaque {
    ($($name:ident)*) => {$(
        #[repr(C)]
        pub struct $name([u8; 0]);
    )*};
}

opaque!(Asn1Object Asn1String Bio BioMethod Key Ssl SslCipher SslCtx SslMethod SslSession Stack Store StoreObject);
opaque!(VerifyParam X509 X509Name X509NameEntry);

#[repr(C)]
pub struct RawGeneralName {
    pub kind: c_int,
    pub value: *mut c_void,
}

#[repr(C)]
pub struct AccessDescription {
    pub method: *mut Asn1Object,
    pub location: *mut RawGeneralName,
}

/// The start of a `DIST_POINT`.
#[repr(C)]
pub struct DistributionPoint {
    pub name: *mut DistributionPointName,
}

/// The start of a `DIST_POINT_NAME`.
#[repr(C)]
pub struct DistributionPointName {
    /// Zero if `names` holds general names.
    pub kind: c_int,
    pub names: *mut Stack,
}

pub type PasswordCallback = unsafe extern "C" fn(*mut u8, c_int, c_int, *mut c_void) -> c_int;
pub type ServerNameCallback = unsafe extern "C" fn(*mut Ssl, *mut c_int, *mut c_void) -> c_int;
type AlpnCallback = unsafe extern "C" fn(*mut Ssl, *mut *const u8, *mut u8, *const u8, c_uint, *mut c_void) -> c_int;
type KeyLogCallback = unsafe extern "C" fn(*const Ssl, *const c_char);
type MessageCallback = unsafe extern "C" fn(c_int, c_int, c_int, *const u8, usize, *mut Ssl, *mut c_void);
type ClientKeyCallback = unsafe extern "C" fn(*mut Ssl, *const c_char, *mut u8, c_uint, *mut u8, c_uint) -> c_uint;
type ServerKeyCallback = unsafe extern "C" fn(*mut Ssl, *const c_char, *mut u8, c_uint) -> c_uint;

macro_rules! functions {
    ($($name:ident($($parameter:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        struct Table {
            $($name: unsafe extern "C" fn($($type),*) $(-> $result)?,)*
        }

        impl Table {
            /// # Safety
            /// `library` is the handle of an OpenSSL that is never closed.
            unsafe fn of(library: *mut c_void) -> Result<Table, String> {
                // SAFETY: the caller's promise, and each signature is the header's.
                unsafe { Ok(Table { $($name: function(library, concat!(stringify!($name), "\0"))?,)* }) }
            }
        }

        $(
            #[inline]
            pub unsafe fn $name($($parameter: $type),*) $(-> $result)? {
                // SAFETY: the caller keeps the C function's contract.
                unsafe { (table().$name)($($parameter),*) }
            }
        )*
    };
}

static TABLE: OnceLock<Result<Table, String>> = OnceLock::new();

#[inline]
fn table() -> &'static Table {
    match TABLE.get() {
        Some(Ok(table)) => table,
        _ => unreachable!("an `OpenSsl` comes before any call"),
    }
}

/// # Safety
/// `library` is a live handle, `name` ends in a NUL, and `F` is the type of a pointer to that function.
unsafe fn function<F>(library: *mut c_void, name: &str) -> Result<F, String> {
    // SAFETY: the caller's promise.
    unsafe {
        let address = libc::dlsym(library, name.as_ptr().cast());
        if address.is_null() {
            return Err(format!("the system's OpenSSL has no function {}", name.trim_end_matches('\0')));
        }
        Ok(std::mem::transmute_copy(&address))
    }
}

fn open() -> Result<Table, String> {
    const LOAD_STRINGS: u64 = 0x20_0002;
    // Otherwise an exit would free the library's state under the threads that still use it.
    const NO_ATEXIT: u64 = 0x8_0000;
    let mut complaint = None;
    for name in NAMES {
        // SAFETY: rule 1. The name stands for the interface that the table describes.
        unsafe {
            let library = libc::dlopen(name.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL);
            if library.is_null() {
                complaint = super::text(libc::dlerror());
                continue;
            }
            let start: unsafe extern "C" fn(u64, *const c_void) -> c_int = function(library, "OPENSSL_init_ssl\0")?;
            let has_started = start(LOAD_STRINGS | NO_ATEXIT, std::ptr::null()) == 1;
            return if has_started { Table::of(library) } else { Err("the system's OpenSSL failed to start".into()) };
        }
    }
    Err(format!("ssl needs the system's OpenSSL 3 or 4: {}", complaint.unwrap_or_default()))
}

pub fn load() -> Result<(), &'static str> {
    TABLE.get_or_init(open).as_ref().map(drop).map_err(String::as_str)
}

functions! {
    OpenSSL_version(part: c_int) -> *const c_char;
    OpenSSL_version_num() -> c_ulong;
    OPENSSL_sk_num(stack: *const Stack) -> c_int;
    OPENSSL_sk_value(stack: *const Stack, index: c_int) -> *mut c_void;
    CRYPTO_free(memory: *mut u8, file: *const c_char, line: c_int);

    ERR_clear_error();
    ERR_get_error() -> c_ulong;
    ERR_reason_error_string(code: c_ulong) -> *const c_char;

    RAND_add(bytes: *const u8, len: c_int, entropy: f64);
    RAND_bytes(room: *mut u8, len: c_int) -> c_int;
    RAND_status() -> c_int;

    OBJ_nid2ln(number: c_int) -> *const c_char;
    OBJ_nid2obj(number: c_int) -> *mut Asn1Object;
    OBJ_nid2sn(number: c_int) -> *const c_char;
    OBJ_obj2nid(object: *const Asn1Object) -> c_int;
    OBJ_obj2txt(room: *mut u8, len: c_int, object: *const Asn1Object, dotted: c_int) -> c_int;
    OBJ_sn2nid(name: *const c_char) -> c_int;
    OBJ_txt2obj(text: *const c_char, dotted: c_int) -> *mut Asn1Object;
    ASN1_OBJECT_free(object: *mut Asn1Object);
    ASN1_STRING_get0_data(string: *const Asn1String) -> *const u8;
    ASN1_STRING_length(string: *const Asn1String) -> c_int;
    ASN1_STRING_to_UTF8(text: *mut *mut u8, string: *const Asn1String) -> c_int;
    ASN1_TIME_print(stream: *mut Bio, time: *const Asn1String) -> c_int;
    i2a_ASN1_INTEGER(stream: *mut Bio, integer: *const Asn1String) -> c_int;

    BIO_clear_flags(stream: *mut Bio, flags: c_int);
    BIO_ctrl(stream: *mut Bio, command: c_int, number: c_long, pointer: *mut c_void) -> c_long;
    BIO_free_all(stream: *mut Bio);
    BIO_get_data(stream: *mut Bio) -> *mut c_void;
    BIO_get_new_index() -> c_int;
    BIO_meth_new(kind: c_int, name: *const c_char) -> *mut BioMethod;
    BIO_meth_set_ctrl(method: *mut BioMethod, control: unsafe extern "C" fn(*mut Bio, c_int, c_long, *mut c_void) -> c_long) -> c_int;
    BIO_meth_set_read(method: *mut BioMethod, read: unsafe extern "C" fn(*mut Bio, *mut u8, c_int) -> c_int) -> c_int;
    BIO_meth_set_write(method: *mut BioMethod, write: unsafe extern "C" fn(*mut Bio, *const u8, c_int) -> c_int) -> c_int;
    BIO_new(method: *const BioMethod) -> *mut Bio;
    BIO_new_mem_buf(bytes: *const u8, len: c_int) -> *mut Bio;
    BIO_s_mem() -> *const BioMethod;
    BIO_set_data(stream: *mut Bio, data: *mut c_void);
    BIO_set_flags(stream: *mut Bio, flags: c_int);
    BIO_set_init(stream: *mut Bio, is_ready: c_int);

    EVP_PKEY_free(key: *mut Key);
    d2i_KeyParams(kind: c_int, reused: *mut *mut Key, bytes: *mut *const u8, len: c_long) -> *mut Key;
    PEM_bytes_read_bio(bytes: *mut *mut u8, len: *mut c_long, found: *mut *mut c_char, label: *const c_char, stream: *mut Bio, password: Option<PasswordCallback>, data: *mut c_void) -> c_int;
    PEM_read_bio_X509(stream: *mut Bio, reused: *mut *mut X509, password: Option<PasswordCallback>, data: *mut c_void) -> *mut X509;
    PEM_write_bio_X509(stream: *mut Bio, certificate: *const X509) -> c_int;

    d2i_X509_bio(stream: *mut Bio, reused: *mut *mut X509) -> *mut X509;
    i2d_X509(certificate: *const X509, room: *mut *mut u8) -> c_int;
    X509_check_ca(certificate: *mut X509) -> c_int;
    X509_free(certificate: *mut X509);
    X509_get0_notAfter(certificate: *const X509) -> *const Asn1String;
    X509_get0_notBefore(certificate: *const X509) -> *const Asn1String;
    X509_get0_serialNumber(certificate: *const X509) -> *const Asn1String;
    X509_get_ext_d2i(certificate: *const X509, number: c_int, critical: *mut c_int, index: *mut c_int) -> *mut Stack;
    X509_get_issuer_name(certificate: *const X509) -> *const X509Name;
    X509_get_subject_name(certificate: *const X509) -> *const X509Name;
    X509_get_version(certificate: *const X509) -> c_long;
    X509_up_ref(certificate: *mut X509) -> c_int;
    X509_NAME_entry_count(name: *const X509Name) -> c_int;
    X509_NAME_get_entry(name: *const X509Name, index: c_int) -> *const X509NameEntry;
    X509_NAME_print_ex(stream: *mut Bio, name: *const X509Name, indent: c_int, flags: c_ulong) -> c_int;
    X509_NAME_ENTRY_get_data(entry: *const X509NameEntry) -> *const Asn1String;
    X509_NAME_ENTRY_get_object(entry: *const X509NameEntry) -> *const Asn1Object;
    X509_NAME_ENTRY_set(entry: *const X509NameEntry) -> c_int;
    AUTHORITY_INFO_ACCESS_free(descriptions: *mut Stack);
    CRL_DIST_POINTS_free(points: *mut Stack);
    GENERAL_NAMES_free(names: *mut Stack);

    X509_get_default_cert_dir() -> *const c_char;
    X509_get_default_cert_dir_env() -> *const c_char;
    X509_get_default_cert_file() -> *const c_char;
    X509_get_default_cert_file_env() -> *const c_char;
    X509_verify_cert_error_string(code: c_long) -> *const c_char;
    X509_OBJECT_get0_X509(object: *const StoreObject) -> *mut X509;
    X509_STORE_add_cert(store: *mut Store, certificate: *mut X509) -> c_int;
    X509_STORE_get0_objects(store: *const Store) -> *mut Stack;
    X509_VERIFY_PARAM_clear_flags(parameters: *mut VerifyParam, flags: c_ulong) -> c_int;
    X509_VERIFY_PARAM_get_flags(parameters: *const VerifyParam) -> c_ulong;
    X509_VERIFY_PARAM_get_hostflags(parameters: *const VerifyParam) -> c_uint;
    X509_VERIFY_PARAM_set1_host(parameters: *mut VerifyParam, name: *const c_char, len: usize) -> c_int;
    X509_VERIFY_PARAM_set1_ip(parameters: *mut VerifyParam, address: *const u8, len: usize) -> c_int;
    X509_VERIFY_PARAM_set_flags(parameters: *mut VerifyParam, flags: c_ulong) -> c_int;
    X509_VERIFY_PARAM_set_hostflags(parameters: *mut VerifyParam, flags: c_uint);

    TLS_client_method() -> *const SslMethod;
    TLS_method() -> *const SslMethod;
    TLS_server_method() -> *const SslMethod;
    SSL_CTX_callback_ctrl(context: *mut SslCtx, command: c_int, callback: ServerNameCallback) -> c_long;
    SSL_CTX_check_private_key(context: *const SslCtx) -> c_int;
    SSL_CTX_clear_options(context: *mut SslCtx, options: u64) -> u64;
    SSL_CTX_ctrl(context: *mut SslCtx, command: c_int, number: c_long, pointer: *mut c_void) -> c_long;
    SSL_CTX_free(context: *mut SslCtx);
    SSL_CTX_get0_param(context: *mut SslCtx) -> *mut VerifyParam;
    SSL_CTX_get_cert_store(context: *const SslCtx) -> *mut Store;
    SSL_CTX_get_ciphers(context: *const SslCtx) -> *mut Stack;
    SSL_CTX_get_num_tickets(context: *const SslCtx) -> usize;
    SSL_CTX_get_options(context: *const SslCtx) -> u64;
    SSL_CTX_get_security_level(context: *const SslCtx) -> c_int;
    SSL_CTX_get_verify_mode(context: *const SslCtx) -> c_int;
    SSL_CTX_load_verify_locations(context: *mut SslCtx, file: *const c_char, folder: *const c_char) -> c_int;
    SSL_CTX_new(method: *const SslMethod) -> *mut SslCtx;
    SSL_CTX_set0_tmp_dh_pkey(context: *mut SslCtx, parameters: *mut Key) -> c_int;
    SSL_CTX_set_alpn_protos(context: *mut SslCtx, protocols: *const u8, len: c_uint) -> c_int;
    SSL_CTX_set_alpn_select_cb(context: *mut SslCtx, callback: AlpnCallback, data: *mut c_void);
    SSL_CTX_set_cipher_list(context: *mut SslCtx, list: *const c_char) -> c_int;
    SSL_CTX_set_default_passwd_cb(context: *mut SslCtx, callback: Option<PasswordCallback>);
    SSL_CTX_set_default_passwd_cb_userdata(context: *mut SslCtx, data: *mut c_void);
    SSL_CTX_set_default_verify_paths(context: *mut SslCtx) -> c_int;
    SSL_CTX_set_keylog_callback(context: *mut SslCtx, callback: Option<KeyLogCallback>);
    SSL_CTX_set_num_tickets(context: *mut SslCtx, count: usize) -> c_int;
    SSL_CTX_set_options(context: *mut SslCtx, options: u64) -> u64;
    SSL_CTX_set_psk_client_callback(context: *mut SslCtx, callback: Option<ClientKeyCallback>);
    SSL_CTX_set_psk_server_callback(context: *mut SslCtx, callback: Option<ServerKeyCallback>);
    SSL_CTX_set_verify(context: *mut SslCtx, mode: c_int, callback: *const c_void);
    SSL_CTX_use_PrivateKey_file(context: *mut SslCtx, path: *const c_char, format: c_int) -> c_int;
    SSL_CTX_use_certificate_chain_file(context: *mut SslCtx, path: *const c_char) -> c_int;
    SSL_CTX_use_psk_identity_hint(context: *mut SslCtx, hint: *const c_char) -> c_int;

    SSL_CIPHER_description(cipher: *const SslCipher, room: *mut c_char, len: c_int) -> *const c_char;
    SSL_CIPHER_get_auth_nid(cipher: *const SslCipher) -> c_int;
    SSL_CIPHER_get_bits(cipher: *const SslCipher, algorithm_bits: *mut c_int) -> c_int;
    SSL_CIPHER_get_cipher_nid(cipher: *const SslCipher) -> c_int;
    SSL_CIPHER_get_digest_nid(cipher: *const SslCipher) -> c_int;
    SSL_CIPHER_get_id(cipher: *const SslCipher) -> u32;
    SSL_CIPHER_get_kx_nid(cipher: *const SslCipher) -> c_int;
    SSL_CIPHER_get_name(cipher: *const SslCipher) -> *const c_char;
    SSL_CIPHER_get_version(cipher: *const SslCipher) -> *const c_char;
    SSL_CIPHER_is_aead(cipher: *const SslCipher) -> c_int;

    SSL_SESSION_free(session: *mut SslSession);
    SSL_SESSION_get_id(session: *const SslSession, len: *mut c_uint) -> *const u8;
    SSL_SESSION_get_ticket_lifetime_hint(session: *const SslSession) -> c_ulong;
    SSL_SESSION_get_time(session: *const SslSession) -> c_long;
    SSL_SESSION_get_timeout(session: *const SslSession) -> c_long;
    SSL_SESSION_has_ticket(session: *const SslSession) -> c_int;

    SSL_ctrl(ssl: *mut Ssl, command: c_int, number: c_long, pointer: *mut c_void) -> c_long;
    SSL_do_handshake(ssl: *mut Ssl) -> c_int;
    SSL_free(ssl: *mut Ssl);
    SSL_get0_alpn_selected(ssl: *const Ssl, name: *mut *const u8, len: *mut c_uint);
    SSL_get0_param(ssl: *mut Ssl) -> *mut VerifyParam;
    SSL_get0_peer_certificate(ssl: *const Ssl) -> *mut X509;
    SSL_get0_verified_chain(ssl: *const Ssl) -> *mut Stack;
    SSL_get1_session(ssl: *mut Ssl) -> *mut SslSession;
    SSL_get_ciphers(ssl: *const Ssl) -> *mut Stack;
    SSL_get_client_ciphers(ssl: *const Ssl) -> *mut Stack;
    SSL_get_current_cipher(ssl: *const Ssl) -> *mut SslCipher;
    SSL_get_current_compression(ssl: *const Ssl) -> *const c_void;
    SSL_get_error(ssl: *const Ssl, result: c_int) -> c_int;
    SSL_get_ex_data(ssl: *const Ssl, index: c_int) -> *mut c_void;
    SSL_get_finished(ssl: *const Ssl, room: *mut u8, len: usize) -> usize;
    SSL_get_peer_cert_chain(ssl: *const Ssl) -> *mut Stack;
    SSL_get_peer_finished(ssl: *const Ssl, room: *mut u8, len: usize) -> usize;
    SSL_get_servername(ssl: *const Ssl, kind: c_int) -> *const c_char;
    SSL_get_shutdown(ssl: *const Ssl) -> c_int;
    SSL_get_verify_mode(ssl: *const Ssl) -> c_int;
    SSL_get_verify_result(ssl: *const Ssl) -> c_long;
    SSL_get_version(ssl: *const Ssl) -> *const c_char;
    SSL_in_before(ssl: *const Ssl) -> c_int;
    SSL_is_init_finished(ssl: *const Ssl) -> c_int;
    SSL_is_server(ssl: *const Ssl) -> c_int;
    SSL_new(context: *mut SslCtx) -> *mut Ssl;
    SSL_pending(ssl: *const Ssl) -> c_int;
    SSL_read_ex(ssl: *mut Ssl, room: *mut u8, len: usize, count: *mut usize) -> c_int;
    SSL_session_reused(ssl: *const Ssl) -> c_int;
    SSL_set_SSL_CTX(ssl: *mut Ssl, context: *mut SslCtx) -> *mut SslCtx;
    SSL_set_accept_state(ssl: *mut Ssl);
    SSL_set_bio(ssl: *mut Ssl, incoming: *mut Bio, outgoing: *mut Bio);
    SSL_set_connect_state(ssl: *mut Ssl);
    SSL_set_ex_data(ssl: *mut Ssl, index: c_int, data: *mut c_void) -> c_int;
    SSL_set_msg_callback(ssl: *mut Ssl, callback: Option<MessageCallback>);
    SSL_set_post_handshake_auth(ssl: *mut Ssl, is_offered: c_int);
    SSL_set_session(ssl: *mut Ssl, session: *mut SslSession) -> c_int;
    SSL_set_session_id_context(ssl: *mut Ssl, name: *const u8, len: c_uint) -> c_int;
    SSL_set_shutdown(ssl: *mut Ssl, state: c_int);
    SSL_set_verify(ssl: *mut Ssl, mode: c_int, callback: *const c_void);
    SSL_shutdown(ssl: *mut Ssl) -> c_int;
    SSL_verify_client_post_handshake(ssl: *mut Ssl) -> c_int;
    SSL_write_ex(ssl: *mut Ssl, bytes: *const u8, len: usize, count: *mut usize) -> c_int;
}
