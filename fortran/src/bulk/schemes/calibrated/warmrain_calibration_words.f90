!> The words and numbers of a calibration's text.
module warmrain_calibration_words
  use warmrain_kinds, only: dp
  use warmrain_status, only: fail, in_range, status_bad_calibration, text
  implicit none
  private
  public :: read_entry, next_word, peek, refuse

contains

  !> The next word and where it starts, without moving past it.
  pure subroutine peek(contents, at, word, start)
    character(len=*), intent(in) :: contents
    integer, intent(in) :: at
    character(len=*), intent(out) :: word
    integer, intent(out) :: start

    start = at
    call next_word(contents, start, word)
    start = start - len_trim(word)
  end subroutine peek

  !> Reads a key and the numbers after it. An earlier failure is kept.
  pure subroutine read_entry(contents, at, key, low, high, values, status, message)
    character(len=*), intent(in) :: contents, key
    integer, intent(inout) :: at, status
    real(dp), intent(in) :: low, high
    real(dp), intent(out) :: values(:)
    character(len=*), intent(inout) :: message
    character(len=40) :: word
    integer :: i, io

    values = 0
    if (status > 0) return
    call next_word(contents, at, word)
    if (word /= key) then
      call refuse(trim(describe(word))//" where '"//key//"' belongs", status, message)
      return
    end if
    do i = 1, size(values)
      call next_word(contents, at, word)
      io = 1
      if (is_plain_number(trim(word))) read (word, *, iostat=io) values(i)
      if (io == 0 .and. in_range(values(i), low, high)) cycle
      call refuse(trim(describe(word))//" where number "//trim(text(i))//" of '"//key &
                  //"' belongs, from "//trim(text(low))//" to "//trim(text(high)), status, message)
      return
    end do
  end subroutine read_entry

  !> Whether a word is safe to read as a number. List-directed input would read "1,5" as 1 and "1-5"
  !> as 1e-5, and would trap on "1e999".
  pure function is_plain_number(word) result(plain)
    character(len=*), intent(in) :: word
    logical :: plain
    integer :: mark

    mark = scan(word//"e", "eE")
    plain = mark > 1 .and. len(word) < 40 .and. len(word) - mark <= 3
    if (.not. plain) return
    plain = verify(word(:1), "+-.0123456789") + verify(word(2:mark - 1), ".0123456789") == 0
    if (len(word) - mark == 3) plain = plain .and. scan(word(mark + 1:mark + 1), "+-") == 1
    plain = plain .and. verify(word(mark + 1:), "+-0123456789") == 0
  end function is_plain_number

  !> Reads the next word outside a comment, and moves `at` past it. It is blank at the text's end.
  pure subroutine next_word(contents, at, word)
    character(len=*), intent(in) :: contents
    integer, intent(inout) :: at
    character(len=*), intent(out) :: word
    integer :: first
    logical :: in_comment

    in_comment = .false.
    do while (at <= len(contents))
      if (contents(at:at) == "#") in_comment = .true.
      if (any(iachar(contents(at:at)) == [10, 13])) in_comment = .false.
      if (.not. (in_comment .or. is_blank(contents(at:at)))) exit
      at = at + 1
    end do
    first = at
    do while (at <= len(contents))
      if (is_blank(contents(at:at)) .or. contents(at:at) == "#") exit
      at = at + 1
    end do
    word = contents(first:at - 1)
  end subroutine next_word

  pure function is_blank(letter) result(blank)
    character(len=1), intent(in) :: letter
    logical :: blank

    blank = any(iachar(letter) == [0, 9, 10, 13, 32])
  end function is_blank

  !> The part of an error message that quotes a word, with "?" for what cannot be printed.
  pure function describe(word) result(phrase)
    character(len=*), intent(in) :: word
    character(len=len(word) + 8) :: phrase
    integer :: i

    phrase = "has '"//trim(word)//"'"
    do i = 1, len(phrase)
      if (llt(phrase(i:i), " ") .or. lgt(phrase(i:i), "~")) phrase(i:i) = "?"
    end do
    if (word == "") phrase = "ends"
  end function describe

  pure subroutine refuse(reason, status, message)
    character(len=*), intent(in) :: reason
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message

    if (status <= 0) call fail(status_bad_calibration, "the calibration "//reason, status, message)
  end subroutine refuse
end module warmrain_calibration_words
