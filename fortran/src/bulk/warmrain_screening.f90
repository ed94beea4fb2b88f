!> Finds the cells that cannot be used, before any arithmetic on them could trap, and names one.
module warmrain_screening
  use warmrain_host_inputs, only: host_inputs_t, is_uniform
  use warmrain_kinds, only: dp, wi, wp
  use warmrain_settings, only: rule_t
  use warmrain_status, only: fail, in_range, is_finite, status_not_finite, status_out_of_range, &
                             status_suspect_units, succeed, text
  use warmrain_stochastic, only: stochastic_rules
  implicit none
  private
  public :: start_screening, usable_run, report_screening, find_wet_cells

  real(wp), parameter :: max_number = 1.0e16_wp  !< [kg-1]
  real(wp), parameter :: max_water = 0.1_wp      !< [kg kg-1]
  real(wp), parameter :: min_density = 1.0e-20_wp, max_density = 100  !< [kg m-3]
  real(wp), parameter :: slack = 0.01_wp         !< of a cloud fraction outside [0, 1]
  real(wp), parameter :: min_dissipation = -1.0e-6_wp, max_dissipation = 10  !< [m2 s-3]
  real(wp), parameter :: max_perturbation = 10

  type :: fault_t
    integer :: cell = 0
    type(rule_t) :: rule = rule_t("", 0, 0, 0)
    character(len=24) :: value = ""
  end type fault_t

  !> The first cell with each kind of fault.
  type, public :: screening_t
    type(fault_t) :: not_finite, out_of_range, few_droplets
    logical :: inputs_cleared = .false.  !< true once inputs that are the same for all cells passed
  end type screening_t

contains

  !> Looks for droplet numbers given per cm3. Advection leaves single cells with mass and little
  !> number, so one plausible cell clears the whole call.
  pure subroutine start_screening(n, nc, qc, screening)
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), qc(n)
    type(screening_t), intent(out) :: screening
    integer :: first, i

    first = 0
    do i = 1, n
      if (headroom(nc(i), 1.0_wp) > 0 .or. headroom(nc(i), max_number) < 0) cycle
      if (nc(i) >= 1.0e4_wp) return
      if (first > 0 .or. headroom(qc(i), max_water) < 0) cycle
      if (qc(i) > 1.0e-5_wp .and. nc(i) > 0) first = i
    end do
    screening%few_droplets%cell = first
    if (first > 0) screening%few_droplets%value = text(real(nc(first), dp))
  end subroutine start_screening

  !> The number of usable cells, at most `most`, from `first` on. If it is zero, that cell is noted.
  pure subroutine usable_run(inputs, first, most, nc, nr, qc, qr, screening, n)
    type(host_inputs_t), intent(in) :: inputs
    integer, intent(in) :: first, most
    real(wp), intent(in) :: nc(most), nr(most), qc(most), qr(most)  !< from cell `first` on
    type(screening_t), intent(inout) :: screening
    integer, intent(out) :: n

    n = most
    if (moments_usable(n, nc, nr, qc, qr)) then
      if (screening%inputs_cleared) return
      if (inputs_usable(inputs, first, n)) then
        screening%inputs_cleared = is_uniform(inputs)
        return
      end if
    end if
    do n = 0, most - 1
      if (.not. moments_usable(1, nc(n + 1), nr(n + 1), qc(n + 1), qr(n + 1))) exit
      if (.not. inputs_usable(inputs, first + n, 1)) exit
    end do
    if (n == 0) call note_faults(inputs, first, nc(1), nr(1), qc(1), qr(1), screening)
  end subroutine usable_run

  !> Negative if |x| exceeds the limit or x is not finite: floats order as their bits do.
  elemental function headroom(x, limit) result(room)
    real(wp), intent(in) :: x, limit
    integer(wi) :: room

    room = transfer(limit, 1_wi) - iand(transfer(x, 1_wi), huge(1_wi))
  end function headroom

  !> The places of the usable cells with any cloud or rain water. Clear sky comes in runs, so it is
  !> passed over in groups.
  pure subroutine find_wet_cells(n, qc, qr, place, wet)
    integer, intent(in) :: n
    real(wp), intent(in) :: qc(n), qr(n)
    integer, intent(out) :: place(n + 1), wet
    integer, parameter :: group = 8
    integer :: first, i

    wet = 0
    do first = 1, n, group
      if (first + group - 1 <= n) then
        if (all_zero(qc(first), qr(first))) cycle
      end if
      do i = first, min(first + group - 1, n)
        place(wet + 1) = i
        wet = wet + merge(1, 0, max(qc(i), qr(i)) > 0)
      end do
    end do
  contains
    pure function all_zero(cloud, rain) result(zero)
      real(wp), intent(in) :: cloud(group), rain(group)
      logical :: zero
      integer(wi) :: bits
      integer :: j

      bits = 0
      do j = 1, group
        bits = ior(bits, ior(transfer(cloud(j), bits), transfer(rain(j), bits)))
      end do
      zero = bits == 0
    end function all_zero
  end subroutine find_wet_cells

  pure function moments_usable(n, nc, nr, qc, qr) result(usable)
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    logical :: usable
    integer(wi) :: room
    integer :: i

    room = 0
    do i = 1, n
      room = ior(room, ior(ior(headroom(nc(i), max_number), headroom(nr(i), max_number)), &
                           ior(headroom(qc(i), max_water), headroom(qr(i), max_water))))
    end do
    usable = room >= 0
  end function moments_usable

  pure function inputs_usable(inputs, first, n) result(usable)
    type(host_inputs_t), intent(in) :: inputs
    integer, intent(in) :: first, n
    logical :: usable
    integer :: m, start

    usable = all_positive_within(min(n, size(inputs%density)), &
                                 inputs%density(min(first, size(inputs%density)):), &
                                 min_density, max_density)
    if (usable .and. associated(inputs%cloud_fraction)) then
      usable = within(inputs%cloud_fraction, -slack, 1 + slack)
    end if
    if (usable .and. associated(inputs%dissipation)) then
      usable = within(inputs%dissipation, min_dissipation, max_dissipation)
    end if
    do m = 1, 3
      if (usable .and. associated(inputs%perturbation)) then
        usable = within(inputs%perturbation(:, m), -max_perturbation, max_perturbation)
      end if
      if (usable .and. associated(inputs%mu(m)%value)) then
        associate (mu => inputs%mu(m)%value)
          start = min(first, size(mu))
          usable = all(in_range(mu(start:min(start + n - 1, size(mu))), stochastic_rules(m)%low, &
                                stochastic_rules(m)%high))
        end associate
      end if
    end do
  contains
    pure function within(field, low, high) result(inside)
      real(wp), intent(in), contiguous :: field(:)
      real(wp), intent(in) :: low, high
      logical :: inside

      inside = all_within(min(n, size(field)), field(min(first, size(field)):), low, high)
    end function within
  end function inputs_usable

  !> The common case of all_within, in one pass.
  pure function all_positive_within(n, x, low, high) result(inside)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n), low, high
    logical :: inside
    integer(wi) :: room
    integer :: i

    room = 0
    do i = 1, n
      room = ior(ior(room, transfer(x(i), room)), ior(headroom(x(i), high), -headroom(x(i), low)))
    end do
    inside = room >= 0
  end function all_positive_within

  !> For |low| <= high.
  pure function all_within(n, x, low, high) result(inside)
    integer, intent(in) :: n
    real(wp), intent(in) :: x(n), low, high
    logical :: inside
    integer(wi) :: room
    integer :: i

    room = 0
    do i = 1, n
      room = ior(room, headroom(x(i), high))
    end do
    if (room >= 0) then
      do i = 1, n
        room = ior(room, merge(-1_wi, 0_wi, x(i) < low))
      end do
    end if
    inside = room >= 0
  end function all_within

  pure subroutine note_faults(inputs, cell, nc, nr, qc, qr, screening)
    type(host_inputs_t), intent(in) :: inputs
    integer, intent(in) :: cell
    real(wp), intent(in) :: nc, nr, qc, qr
    type(screening_t), intent(inout) :: screening
    integer :: m

    call note("qc [kg/kg, not g/kg]", [qc], -max_water, max_water, screening)
    call note("qr [kg/kg, not g/kg]", [qr], -max_water, max_water, screening)
    call note("nc [1/kg]", [nc], -max_number, max_number, screening)
    call note("nr [1/kg]", [nr], -max_number, max_number, screening)
    call note("density [kg/m3]", inputs%density, min_density, max_density, screening)
    if (associated(inputs%cloud_fraction)) then
      call note("cloud_fraction", inputs%cloud_fraction, -slack, 1 + slack, screening)
    end if
    if (associated(inputs%dissipation)) then
      call note("dissipation [m2/s3]", inputs%dissipation, min_dissipation, max_dissipation, &
                screening)
    end if
    do m = 1, 3
      if (associated(inputs%perturbation)) then
        call note("perturbation", inputs%perturbation(:, m), -max_perturbation, max_perturbation, &
                  screening)
      end if
      if (associated(inputs%mu(m)%value)) then
        associate (mu => inputs%mu(m)%value)
          call note_value(stochastic_rules(m), mu(min(cell, size(mu))), cell, screening)
        end associate
      end if
    end do
  contains
    pure subroutine note(name, field, low, high, noted)
      character(len=*), intent(in) :: name
      real(wp), intent(in) :: field(:), low, high
      type(screening_t), intent(inout) :: noted
      real(wp) :: x

      x = field(min(cell, size(field)))
      if (headroom(x, huge(x)) >= 0) then
        call note_value(rule_t(name, 0, real(low, dp), real(high, dp)), real(x, dp), cell, noted)
      else if (noted%not_finite%cell == 0) then
        noted%not_finite = fault_t(cell, rule_t(name(:index(name//" ", " ")), 0, 0, 0), "")
      end if
    end subroutine note
  end subroutine note_faults

  pure subroutine note_value(rule, value, cell, screening)
    type(rule_t), intent(in) :: rule
    real(dp), intent(in) :: value
    integer, intent(in) :: cell
    type(screening_t), intent(inout) :: screening

    if (.not. is_finite(value)) then
      if (screening%not_finite%cell == 0) screening%not_finite = fault_t(cell, rule, "")
    else if (screening%out_of_range%cell == 0 .and. .not. in_range(value, rule%low, rule%high)) then
      screening%out_of_range = fault_t(cell, rule, text(value))
    end if
  end subroutine note_value

  !> The status of a call. A value out of range comes first, since it points to a wrong unit.
  pure subroutine report_screening(screening, inputs, status, message, bad_cell)
    type(screening_t), intent(in) :: screening
    type(host_inputs_t), intent(in) :: inputs
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message

    call succeed(status, message)
    associate (range => screening%out_of_range, finite => screening%not_finite)
      if (range%cell > 0) then
        bad_cell = range%cell
        call fail(status_out_of_range, trim(cell_name(bad_cell))//": "//trim(range%rule%name) &
                  //" is "//trim(range%value)//"; it must be from "//trim(text(range%rule%low)) &
                  //" to "//trim(text(range%rule%high)), status, message)
      else if (finite%cell > 0) then
        bad_cell = finite%cell
        call fail(status_not_finite, trim(cell_name(bad_cell))//": "//trim(finite%rule%name) &
                  //" is NaN or infinite", status, message)
      else
        bad_cell = screening%few_droplets%cell
        if (bad_cell == 0) return
        call fail(status_suspect_units, trim(cell_name(bad_cell))//": nc is " &
                  //trim(screening%few_droplets%value)//", and below 10000 in every " &
                  //"cell; it must be per kg of air, not per cm3", status, message)
      end if
    end associate
  contains
    pure function cell_name(cell) result(name)
      integer, intent(in) :: cell
      character(len=48) :: name

      name = "cell "//text(cell)
      if (inputs%columns > 0) then
        name = "column "//trim(text(mod(cell - 1, inputs%columns) + 1))//", level " &
               //text((cell - 1)/inputs%columns + 1)
      end if
    end function cell_name
  end subroutine report_screening
end module warmrain_screening
