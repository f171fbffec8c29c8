"""What both adapters need to turn a framework's circuit into a program."""
