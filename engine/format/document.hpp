#pragma once

#include <deque>
#include <map>

#include "engine/format/spec.hpp"

namespace saltus::detail {

/// A scenario with the data files and components that it names. It holds all that a run needs, so it can be sent
/// elsewhere.
struct Document {
    std::deque<Spec> specs;                    ///< One for each Place::file.
    std::map<std::string, std::string> files;  ///< The text of each, by its path from the scenario's folder.
    std::vector<std::string> paths;            ///< Everything that was read from disk.

    const Spec& spec() const { return specs.front(); }
    std::vector<const Source*> sources() const;
};

/// One column of an input's file. Throws Error.
Recording read_recording(const InputSpec& input, const std::string& column, std::string_view text);

std::shared_ptr<const Document> load_document(const std::string& path);

/// For a scenario that a program holds as bytes. Its data files are in `folder`.
std::shared_ptr<const Document> document_from_text(std::string_view bytes, const std::string& folder);

/// Other files come from `files` if they are there, and otherwise from `folder`. With no folder, none is read.
std::shared_ptr<const Document> parse_document(Source source, const std::optional<std::string>& folder,
                                               std::map<std::string, std::string> files = {});

}  // namespace saltus::detail
