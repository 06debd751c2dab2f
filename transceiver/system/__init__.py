"""All that differs between Linux, Windows and macOS. The rest of the source does not ask which it runs on."""
