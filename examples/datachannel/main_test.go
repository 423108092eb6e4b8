package main

func Example() {
	main()
	// Output:
	// mpsctp: channel "chat" is open
	// pion: got "hello" back
}
