//! Blosc for a GDAL that was built without it, as that for Windows is. xarray compresses Zarr stores with it by default.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};
use std::ptr::{null, null_mut};

type Convert = unsafe extern "C" fn(
    *const c_void,
    usize,
    *mut *mut c_void,
    *mut usize,
    *const *const c_char,
    *mut c_void,
) -> bool;

/// GDAL's `CPLCompressor`, which `gdal-sys` does not declare.
#[repr(C)]
struct Codec {
    struct_version: c_int,
    id: *const c_char,
    kind: c_int,
    metadata: *const *const c_char,
    convert: Convert,
    user_data: *mut c_void,
}

unsafe extern "C" {
    fn CPLGetDecompressor(id: *const c_char) -> *const Codec;
    fn CPLRegisterCompressor(codec: *const Codec) -> bool;
    fn CPLRegisterDecompressor(codec: *const Codec) -> bool;
}

pub fn register() {
    const COMPRESSOR: c_int = 0;
    let id = c"blosc".as_ptr();
    let codec = |convert| Codec {
        struct_version: 1,
        id,
        kind: COMPRESSOR,
        metadata: null(),
        convert,
        user_data: null_mut(),
    };
    // SAFETY: GDAL copies the descriptions, and their functions live as long as the process.
    unsafe {
        if CPLGetDecompressor(id).is_null() {
            CPLRegisterDecompressor(&codec(decompress));
            // GDAL opens no array unless both directions are registered.
            CPLRegisterCompressor(&codec(refuse_to_compress));
        }
    }
}

/// Fills the buffer that GDAL has made for a chunk. Without a buffer, it only tells the size.
unsafe extern "C" fn decompress(
    input: *const c_void,
    input_bytes: usize,
    output: *mut *mut c_void,
    output_bytes: *mut usize,
    _options: *const *const c_char,
    _user_data: *mut c_void,
) -> bool {
    let mut chunk_bytes = 0;
    // SAFETY: GDAL gives each buffer with its size. Blosc reads no further than the header says, which is checked first.
    unsafe {
        if blosc_src::blosc_cbuffer_validate(input, input_bytes, &mut chunk_bytes) != 0 {
            return false;
        }
        let room_bytes = output_bytes.replace(chunk_bytes);
        if output.is_null() {
            return true;
        }
        !(*output).is_null()
            && usize::try_from(blosc_src::blosc_decompress_ctx(input, *output, room_bytes, 1))
                == Ok(chunk_bytes)
    }
}

/// sitesel writes no Zarr.
extern "C" fn refuse_to_compress(
    _input: *const c_void,
    _input_bytes: usize,
    _output: *mut *mut c_void,
    _output_bytes: *mut usize,
    _options: *const *const c_char,
    _user_data: *mut c_void,
) -> bool {
    false
}
