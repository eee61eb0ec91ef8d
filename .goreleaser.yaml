# goreleaser release --snapshot --clean   builds the archives into dist/ and publishes nothing.
version: 2
project_name: mayfly

builds:
  - &program
    id: mayfly-server
    binary: mayfly-server
    main: ./cmd/mayfly-server
    targets: [linux_amd64, linux_arm64, darwin_amd64, darwin_arm64]
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X {{ .ModulePath }}/internal/version.release={{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"
  - {<<: *program, id: mayfly-repl, binary: mayfly-repl, main: ./cmd/mayfly-repl}
  - {<<: *program, id: mayfly-data, binary: mayfly-data, main: ./cmd/mayfly-data}
  - {<<: *program, id: mayfly-bench, binary: mayfly-bench, main: ./cmd/mayfly-bench}

archives:
  - formats: [tar.gz]
    name_template: "{{ .ProjectName }}_{{ .Version }}_{{ .Os }}_{{ .Arch }}"
    wrap_in_directory: true
    files: [LICENSE, README*, docs/**]

checksum:
  name_template: checksums.txt
