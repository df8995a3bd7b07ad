# Source this to enter a virtual environment with the tools that test and lint the Python code.
# It is made on first use, and again when requirements.txt changes.
requirements=$(dirname "${BASH_SOURCE[0]}")/requirements.txt
environment=$(realpath -m "$(dirname "$requirements")/../../target/venv")
if ! cmp -s "$requirements" "$environment/requirements.txt"; then
    python3 -m venv "$environment"
    "$environment/bin/pip" install --quiet --no-compile --disable-pip-version-check -r "$requirements"
    cp "$requirements" "$environment/requirements.txt"
fi
source "$environment/bin/activate"
# The module takes Python's symbols from the interpreter that loads it.
export PYO3_BUILD_EXTENSION_MODULE=1
