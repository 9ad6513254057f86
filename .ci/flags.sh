# Sourced from src/ by the scripts that compile C++ themselves. Sets `sources`, the translation units of Makevars
# without the generated one, and `flags`, with which any warning about our own code is an error.

makevar() { printf 'show:\n\t@echo $(%s)\n' "$1" | make --no-print-directory -f Makevars -f - show; }

mapfile -t sources < <(makevar OBJECTS | tr ' ' '\n' | sed '/^RcppExports/d; s/\.o$/.cpp/')
read -ra flags <<<"-std=gnu++17 -DNDEBUG -Wall -Wextra -Werror $(makevar PKG_CPPFLAGS)"

# Other packages' headers count as system headers. check.R --full sees to their warnings under R's own flags.
while read -r folder; do
  flags+=(-isystem "$folder")
done < <(Rscript -e 'linked <- strsplit(read.dcf("../DESCRIPTION", "LinkingTo"), ",\\s*")[[1]]' \
  -e 'writeLines(c(R.home("include"), file.path(find.package(linked), "include")))')

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Runs a command for each line of the input, which replaces {}.
each() { xargs -P "${JOBS:-2}" -I{} "$@"; }
