#pragma once

#include "engine/model/image_archive.hpp"
#include "engine/model/runnable.hpp"

namespace saltus::detail {

/// A compiled model as bytes, from which its programs are made again with no parser. It cannot be reversed in time.
void write_image(ImageArchive& archive, const Runnable& runnable);
Runnable read_image(ImageArchive& archive);

}  // namespace saltus::detail
