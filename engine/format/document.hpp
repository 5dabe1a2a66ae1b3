#pragma once

#include <map>

#include "engine/format/spec.hpp"

namespace saltus::detail {

/// A scenario with the data files that it names. It holds all that a run needs, so it can be sent elsewhere.
struct Document {
    Spec spec;
    std::map<std::string, std::string> files;  ///< The text of each, by the name that the scenario gives it.
    std::vector<Recording> recordings;         ///< One for each recorded input.
    std::vector<std::string> paths;            ///< Everything that was read from disk.
};

std::shared_ptr<const Document> load_document(const std::string& path);

/// For a scenario that a program holds as bytes. Its data files are in `folder`.
std::shared_ptr<const Document> document_from_text(std::string_view bytes, const std::string& folder);

/// Data files come from `files` if they are there, and otherwise from `folder`. With no folder, none is read.
std::shared_ptr<const Document> parse_document(Source source, const std::optional<std::string>& folder,
                                               std::map<std::string, std::string> files = {});

}  // namespace saltus::detail
