#pragma once

#include <oncoqmc/mesh/imported_mesh.h>

#include <pugixml.hpp>

#include <string_view>

namespace oncoqmc {
/// Parses an XDMF file, and replaces each XInclude by what it points to, in this file or another.
void load_with_includes(pugi::xml_document &document, std::string_view bytes,
                        const ImportedMesh &source);
} // namespace oncoqmc
