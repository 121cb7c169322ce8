authors: []
blacklist: []
build_space: build
catkin_make_args: []
cmake_args:
- -Wno-dev
devel_layout: merged
devel_space: devel
extend_path: null
extends: null
install: false
install_space: install
isolate_install: false
jobs_args: []
licenses:
- MIT
log_space: logs
maintainers: []
make_args: []
source_space: src
use_env_cache: false
use_internal_make_jobserver: true
whitelist: []
