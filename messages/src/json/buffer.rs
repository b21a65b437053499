//! Writes compact JSON straight into a buffer, in the encodings that CometBFT uses.
#![expect(missing_docs, reason = "each method writes what it is named after")]

use base64_simd::STANDARD as BASE64;

/// JSON being written. Each method adds the comma that its value needs.
#[derive(Default)]
pub struct Json(pub Vec<u8>);

impl Json {
    #[inline]
    fn next(&mut self) -> &mut Vec<u8> {
        if !matches!(self.0.last(), None | Some(b'{' | b'[' | b':')) {
            self.0.push(b',');
        }
        &mut self.0
    }

    #[inline]
    fn quoted(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> &mut Self {
        self.next().push(b'"');
        write(&mut self.0);
        self.0.push(b'"');
        self
    }

    /// A value that is JSON already.
    #[inline]
    pub fn raw(&mut self, json: impl AsRef<[u8]>) -> &mut Self {
        self.next().extend_from_slice(json.as_ref());
        self
    }

    #[inline]
    pub fn open(&mut self) -> &mut Self {
        self.raw("{")
    }

    #[inline]
    pub fn close(&mut self) -> &mut Self {
        self.0.push(b'}');
        self
    }

    #[inline]
    pub fn key(&mut self, name: &'static str) -> &mut Self {
        self.quoted(|out| out.extend_from_slice(name.as_bytes())).0.push(b':');
        self
    }

    /// A key that may need escaping, such as one from a client.
    #[inline]
    pub fn escaped_key(&mut self, name: &str) -> &mut Self {
        self.string(name).0.push(b':');
        self
    }

    #[inline]
    pub fn null(&mut self) -> &mut Self {
        self.raw("null")
    }

    #[inline]
    pub fn boolean(&mut self, value: bool) -> &mut Self {
        self.raw(if value { "true" } else { "false" })
    }

    /// A bare number, for what Go holds in 32 bits or fewer.
    #[inline]
    pub fn number(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.raw(itoa::Buffer::new().format(value))
    }

    /// A quoted number, for what Go holds in 64 bits.
    #[inline]
    pub fn long(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.quoted(|out| out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes()))
    }

    #[inline]
    pub fn string(&mut self, text: &str) -> &mut Self {
        let _a_vector_takes_everything = serde_json::to_writer(self.next(), text);
        self
    }

    #[inline]
    pub fn hex(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.quoted(|out| out.extend(bytes.as_ref().iter().flat_map(|byte| hex_digits(*byte))))
    }

    #[inline]
    pub fn base64(&mut self, bytes: &[u8]) -> &mut Self {
        self.quoted(|out| BASE64.encode_append(bytes, out))
    }

    /// Base64, with null for no bytes.
    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        if bytes.is_empty() { self.null() } else { self.base64(bytes) }
    }

    pub fn with<T>(&mut self, value: T, write: impl FnOnce(&mut Self, T) -> &mut Self) -> &mut Self {
        write(self, value)
    }

    /// The value, or null.
    pub fn maybe<T>(&mut self, value: Option<T>, write: impl FnOnce(&mut Self, T) -> &mut Self) -> &mut Self {
        match value {
            Some(value) => write(self, value),
            None => self.null(),
        }
    }

    pub fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        self.raw("[");
        for item in items {
            write(self, item);
        }
        self.0.push(b']');
        self
    }

    /// A list, with null for no items.
    pub fn list_or_null<'a, T>(
        &mut self,
        items: &'a [T],
        write: impl for<'j> FnMut(&'j mut Self, &'a T) -> &'j mut Self,
    ) -> &mut Self {
        if items.is_empty() { self.null() } else { self.list(items, write) }
    }

    /// A field that Go leaves out when it has its zero value.
    pub fn unless_empty<T: Default + PartialEq>(
        &mut self,
        name: &'static str,
        value: T,
        write: impl FnOnce(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        if value == T::default() { self } else { write(self.key(name), value) }
    }
}

#[inline]
pub fn hex_digits(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 15].map(|half| b"0123456789ABCDEF"[usize::from(half)])
}
